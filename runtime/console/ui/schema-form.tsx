import { useState } from 'preact/hooks';
import type { ParametersSchema, Schema } from '../../../actions/values/schema.ts';
import { fromText, toText } from '../../../actions/values/text.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import { api, ApiError, base64Of } from '../core/api.ts';
import { useQuery } from '../core/hooks.ts';
import { t } from '../core/i18n.ts';
import { Field, Tick, type Entries, type FieldProps } from './fields.tsx';
import { Prose } from './value.tsx';

/** Names the menu in which a secret is chosen for a password. No field's name has a blank at its start. */
const secretFor = (name: string) => ` secret ${name}`;

export function choicesOf(schema: Schema): [value: string, label: string][] | undefined {
  const isBoolean = schema.type === 'boolean';
  return (schema.enum ?? (isBoolean ? [true, false] : undefined))?.map((value, index) => [
    toText(schema, value),
    schema['x-labels']?.[index] ?? (isBoolean ? t(value ? 'Yes' : 'No') : toText(schema, value)),
  ]);
}

export function typeOf({ type, format, items, enum: values, 'x-password': isPassword }: Schema): string {
  if (isPassword) return 'password';
  return items ? `${typeOf(items)}[]` : (format ?? type ?? (values ? 'choice' : 'JSON'));
}

const isPlainList = ({ items }: Schema) => items?.type !== undefined && !['object', 'array'].includes(items.type);

function textOf(schema: Schema): string | undefined {
  const { default: value, items } = schema;
  if (value === undefined) return undefined;
  return items && isPlainList(schema) && Array.isArray(value)
    ? value.map((item) => toText(items, item)).join('\n')
    : toText(schema, value);
}

function controlOf(schema: Schema): FieldProps['type'] {
  if (schema['x-password'] || schema['x-hidden']) return 'password';
  if (schema.format === 'upload') return 'file';
  if (schema.format === 'date') return 'date';
  if (schema['x-multiline'] || isPlainList(schema)) return 'lines';
  return !schema.type || schema.type === 'object' || schema.type === 'array' ? 'code' : 'text';
}

interface Props {
  schema: ParametersSchema;
  /** Of the last try. What it says of a field is shown there. */
  error: unknown;
  /** The names of the secrets that a password may be taken from. */
  secrets?: string[];
  without?: string;
}

export function SchemaFields({ schema, error, secrets, without }: Props) {
  const problems = error instanceof ApiError ? error.problem.problems : undefined;
  return (
    <>
      {Object.entries(schema.properties)
        .filter(([name]) => name !== without)
        .map(([name, field]) => (
          <SchemaField
            key={name}
            {...{ name, secrets, schema: field }}
            isRequired={schema.required.includes(name) && field.default === undefined}
            error={problems?.find((it) => it.field.split(/[.[]/, 1)[0] === name)?.message}
          />
        ))}
    </>
  );
}

function SchemaField({
  schema,
  secrets = [],
  ...field
}: Pick<FieldProps, 'name' | 'isRequired' | 'error'> & { schema: Schema; secrets?: string[] }) {
  const { name, isRequired, error } = field;
  const [secret, setSecret] = useState('');
  const reference = schema['x-data-reference'];
  // Without the variable the field is still usable, so its absence is no error.
  const offered = useQuery(
    async () => (reference ? (await api.variables.list({ name: reference, limit: 1000 })).items : undefined),
    [reference],
  );
  const label = schema.title ?? name;
  const type = controlOf(schema);
  const notes = [
    schema.deprecated && `${t('Deprecated')}.`,
    schema.description,
    isPlainList(schema) && !schema.items?.enum && t('One on each line.'),
  ];
  const help = notes.some(Boolean) && <Prose text={notes.filter(Boolean).join(' ')} />;

  const several = schema.items?.enum && choicesOf(schema.items);
  if (several) {
    const ticked = [schema.default ?? []].flat().map((value) => toText(schema.items!, value));
    return (
      <fieldset class="field">
        <legend class={isRequired ? 'required' : undefined}>{label}</legend>
        <div class="row">
          {several.map(([value, text]) => (
            <Tick name={name} value={value} label={text} initial={ticked.includes(value)} />
          ))}
        </div>
        <small class={error ? 'wrong' : undefined}>{error ?? help}</small>
      </fieldset>
    );
  }
  const choices = choicesOf(schema);
  const control = (
    <Field
      {...{ ...field, label, help, type }}
      isRequired={isRequired && !secret}
      initial={textOf(schema)}
      placeholder={
        type === 'code' ? 'JSON' : type === 'text' && typeOf(schema) !== 'string' ? typeOf(schema) : undefined
      }
      choices={choices && (schema.default === undefined ? ['', ...choices] : choices)}
      suggestions={offered.data?.map(({ key }) => key)}
    />
  );
  if (!schema['x-password'] || secrets.length === 0) return control;
  return (
    <div class="pair">
      {control}
      <Field name={secretFor(name)} label={t('Or a secret')} choices={['', ...secrets]} onChange={setSecret} />
    </div>
  );
}

/** What is blank is left out, and so gets its default. What does not fit is passed on, for the server to name. */
export function valuesOf({ properties }: ParametersSchema, entries: Entries): JsonObject {
  const valueOf = (name: string, schema: Schema): Json | undefined => {
    const [secret, text] = [entries.raw(secretFor(name)), entries.raw(name)];
    const { items } = schema;
    if (secret) return { $secret: secret };
    if (items?.enum) {
      const ticked = entries.data.getAll(name).map((value) => fromText(items, value as string));
      return ticked.length > 0 || schema.default !== undefined ? ticked : undefined;
    }
    if (text === '') return undefined;
    if (!items || !isPlainList(schema)) return fromText(schema, text);
    return text
      .split(/\r?\n/)
      .filter((line) => line.trim() !== '')
      .map((line) => fromText(items, line.trim()));
  };
  const values = Object.entries(properties).map(([name, schema]) => [name, valueOf(name, schema)] as const);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined)) as JsonObject;
}

export function changedValuesOf(schema: ParametersSchema, entries: Entries): JsonObject {
  return Object.fromEntries(
    Object.entries(valuesOf(schema, entries)).filter(
      ([field, value]) => JSON.stringify(value) !== JSON.stringify(schema.properties[field]?.default),
    ),
  );
}

export async function uploadsOf({ properties }: ParametersSchema, entries: Entries): Promise<JsonObject> {
  const files = Object.keys(properties).flatMap((name) => entries.files(name).map((file) => ({ name, file })));
  const read = files.map(async ({ name, file }) => [name, { name: file.name, base64: await base64Of(file) }] as const);
  return Object.fromEntries(await Promise.all(read));
}
