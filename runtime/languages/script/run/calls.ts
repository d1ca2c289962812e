import { takesAnyJson } from '../../../../actions/values/schema.ts';
import { fromText } from '../../../../actions/values/text.ts';
import { setOwn, type Json, type JsonObject } from '../../../base/json.ts';
import { invokeAction } from '../../../commands/basic.ts';
import { getObject } from '../../../commands/objects.ts';
import { describeTarget, type TargetFacts } from '../../../commands/runs.ts';
import type { ActionManifest } from '../../../packs/manifest.ts';
import { readObject, type ScriptObject } from '../object.ts';
import { standInFor } from '../shared-pack.ts';
import { keyOfVariable } from './inputs.ts';
import { errorOf, type Answer, type Machine } from './machine.ts';
import { jsonOfText, textOfJson } from './secrets.ts';

type InputSchema = ActionManifest['input'];

const plain = (name: string) => keyOfVariable(name).replaceAll('_', '');

/** The field that a variable stands for: by its `name` option or its own name, in any case, with or without `_`. */
export function fieldFor({ properties }: InputSchema, variable: string): string | undefined {
  const names = (field: string) => [properties[field]?.['x-name'] ?? field, field];
  const fields = Object.keys(properties);
  return (
    fields.find((field) => names(field).some((name) => keyOfVariable(name) === keyOfVariable(variable))) ??
    fields.find((field) => names(field).some((name) => plain(name) === plain(variable)))
  );
}

/** Converts a script's texts to an action's input. What fits no field is passed on, for the action to refuse. */
export function actionInput(schema: InputSchema, values: JsonObject): JsonObject {
  const input: JsonObject = {};
  for (const [key, value] of Object.entries(values)) {
    const field = fieldFor(schema, key) ?? key;
    const property = Object.hasOwn(schema.properties, field) ? schema.properties[field]! : { type: 'string' as const };
    const convert = (part: Json, partSchema = property): Json => {
      const given = jsonOfText(textOfJson(part));
      if (typeof given !== 'string' || takesAnyJson(partSchema)) return given;
      // A script pads its numbers with zeros, and signs them.
      const isNumber = partSchema.type === 'number' || partSchema.type === 'integer';
      const text = isNumber ? given.replace(/^\+?(-?)0*(?=\d)/, '$1').replace(/\.0{16}$/, '') : given;
      return fromText(partSchema, text);
    };
    const isLeftOut = typeof value === 'string' && value.trim() === '' && property.type !== 'string';
    if (isLeftOut) continue;
    setOwn(
      input,
      field,
      Array.isArray(value) ? value.map((item) => convert(item, property.items ?? {})) : convert(value),
    );
  }
  return input;
}

/** Calls one of the actions that the run has pinned. */
export function callAction(machine: Machine, action: string, values: JsonObject): Answer {
  const facts = machine.fact<TargetFacts | null>(`action ${action}`, describeTarget({ target: action }));
  const input = facts?.input ? actionInput(facts.input, values) : values;
  return machine.attempt(invokeAction({ action, input }), { step: action });
}

/** Automic's names are in upper case, however a script writes them. Ours may not be, so the written name comes first. */
export function declaredName(machine: Machine, written: string): string {
  const upper = written.toUpperCase();
  return written === upper || errorOf(machine.recall(`name ${written}`, getObject({ name: written })))
    ? upper
    : written;
}

/** An installed object that is written as a script file: documentation, a login, a connection or a time zone. */
export function findObject(machine: Machine, name: string): ScriptObject | undefined {
  const { object } = machine.program;
  if (name.toUpperCase() === object.name.toUpperCase()) return object;
  const command = describeTarget({ target: name, withSource: true });
  const facts = machine.fact<TargetFacts | null>(`object ${name.toUpperCase()}`, command);
  const source = facts ? (facts.language === 'script' ? facts.source : undefined) : standInFor(name);
  return source && readObject(source);
}

/** An entry of a login object is an attribute `NAME/TYPE = user`, or `NAME/TYPE = user, secret`. `*` fits any. */
export function loginEntry({ attributes }: ScriptObject, name: string, type: string) {
  const fits = (written = '*', wanted: string) => written === '*' || wanted === '*' || written === wanted.toUpperCase();
  const entries = Object.entries(attributes)
    .map(([key, value]) => ({ parts: key.split('/'), value }))
    .filter(({ parts }) => parts.length === 2 && fits(parts[0], name) && fits(parts[1], type));
  const entry = entries.find(({ parts }) => parts[0] !== '*') ?? entries[0];
  const [user = '', secret] = entry?.value.split(',').map((part) => part.trim()) ?? [];
  return entry && { user, secret };
}
