import { isRecord, type ParametersSchema, type Schema } from '../../../../actions/values/schema.ts';
import type { Json, JsonObject } from '../../../base/json.ts';

// The same call for a POSIX shell. Neither a token nor a password is written out: each is a variable.

const quoted = (text: string) => (/^[\w.,:/=+@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);
const variableFor = (field: string) => `"$${field.replace(/\W|^(?=\d)/g, '_').toUpperCase()}"`;
const secretIn = (value: Json) => (isRecord(value) && typeof value.$secret === 'string' ? value.$secret : undefined);

function holdsPassword(schema: Schema | boolean | undefined): boolean {
  if (typeof schema !== 'object') return false;
  const { items, additionalProperties, properties = {} } = schema;
  return (
    schema['x-password'] === true || [items, additionalProperties, ...Object.values(properties)].some(holdsPassword)
  );
}

function typedPasswords(input: Json, schema?: ParametersSchema): string[] {
  if (!isRecord(input)) return [];
  return Object.keys(input).filter(
    (field) => holdsPassword(schema?.properties[field]) && secretIn((input as JsonObject)[field]!) === undefined,
  );
}

function without(input: Json, fields: string[]): Json {
  if (fields.length === 0) return input;
  return Object.fromEntries(Object.entries(input as JsonObject).filter(([field]) => !fields.includes(field)));
}

export function commandLine(target: string, input: Json, schema?: ParametersSchema): string {
  const start = ['packrun run', quoted(target)];
  if (!schema)
    return [...start, ...(JSON.stringify(input) === '{}' ? [] : ['--input', quoted(JSON.stringify(input))])].join(' ');
  const passwords = typedPasswords(input, schema);
  const pairs = Object.entries(input as JsonObject).map(([field, value]) => {
    const secret = secretIn(value);
    if (secret !== undefined) return `--secret ${quoted(`${field}=${secret}`)}`;
    if (passwords.includes(field)) return quoted(`${field}=`) + variableFor(field);
    const { type, enum: choices } = schema.properties[field] ?? {};
    return `${quoted(field)}=${quoted(typeof value === 'string' && (type ?? choices) ? value : JSON.stringify(value))}`;
  });
  return [...start, ...pairs].join(' ');
}

/** A workflow also takes inputs that it does not declare, so all but the passwords go as JSON. */
export function workflowCommandLine(target: string, input: Json, schema?: ParametersSchema): string {
  const passwords = typedPasswords(input, schema);
  const pairs = passwords.map((field) => quoted(`${field}=`) + variableFor(field));
  return [commandLine(target, without(input, passwords)), ...pairs].join(' ');
}

/** With a `target`, the inputs are sent as the start of a run. */
export function curl(url: string, body: Json, schema?: ParametersSchema, target?: string): string {
  const passwords = typedPasswords(body, schema);
  const input = without(body, passwords);
  const json = quoted(JSON.stringify(target === undefined ? input : { target, input }));
  const call = `curl -H "Authorization: Bearer $PACKRUN_TOKEN" \\\n  ${quoted(url)}`;
  if (passwords.length === 0) return `${call} \\\n  -d ${json}`;
  // Only a JSON tool can escape a password rightly.
  const option = (field: string) => (typeof (body as JsonObject)[field] === 'string' ? '--arg' : '--argjson');
  const named = passwords.map((field) => `${option(field)} ${quoted(field)} ${variableFor(field)}`).join(' ');
  return `printf %s ${json} | jq -c ${named} '${target === undefined ? '. +' : '.input +='} $ARGS.named' |\n  ${call} -d @-`;
}
