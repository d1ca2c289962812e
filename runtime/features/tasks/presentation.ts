import { ownValue, type Json } from '../../base/json.ts';
import { hideSealed } from '../../base/sealed.ts';
import { STAMP_OUTPUTS } from '../../packs/human-tasks.ts';
import type { ActionManifest, ParametersSchema, Schema } from '../../packs/manifest.ts';
import type { OpenPrompt } from '../agents/prompts.ts';
import type { ListedTask, Task } from './client.ts';
import type { StoredTask } from './inbox.ts';

export const NO_FIELDS: ParametersSchema = {
  type: 'object',
  properties: {},
  required: [],
  additionalProperties: false,
};

export function presentTask({ format: _format, escalateTo: _to, content: _content, ...task }: StoredTask): ListedTask {
  return JSON.parse(JSON.stringify(task)) as ListedTask;
}

/** A value that is read and written is the field's default, and a list that a field chooses from is its choices. */
export function formOf(
  action: ActionManifest,
  input: Record<string, Json>,
): Pick<Task, 'description' | 'shown' | 'fields'> {
  const valueOf = (key: string) => ownValue(input, key) ?? ownValue(action.input.properties, key)?.default;
  const asked = Object.entries(action.output.properties).filter(([key]) => !Object.hasOwn(STAMP_OUTPUTS, key));
  const fieldOf = (key: string, { 'x-choices-from': source, ...schema }: Schema): Schema => {
    const offered = source === undefined ? undefined : { enum: (valueOf(source) ?? []) as Json[] };
    const chosen = offered && (schema.items ? { items: { ...schema.items, ...offered } } : offered);
    const given = schema['x-password'] ? undefined : valueOf(key);
    return { ...schema, ...chosen, default: given === undefined ? schema.default : hideSealed(given) };
  };
  const isAsked = (key: string) => asked.some(([field, schema]) => field === key || schema['x-choices-from'] === key);
  return {
    description: action.description,
    shown: Object.entries(action.input.properties).flatMap(([key, { title }]) => {
      const value = isAsked(key) ? undefined : valueOf(key);
      return value === undefined ? [] : [{ key, label: title ?? key, value: hideSealed(value) }];
    }),
    fields: { ...action.output, properties: Object.fromEntries(asked.map(([key, it]) => [key, fieldOf(key, it)])) },
  };
}

/** The id of a task that is a job's prompt ends in this. */
export const OF_PROMPT = '-prompt';

export function taskOfPrompt({ id, runId, agent, text, hidden, since }: OpenPrompt): Task {
  const properties: Record<string, Schema> = {
    text: { type: 'string', title: 'Answer', 'x-password': hidden || undefined },
    secret: { type: 'boolean', title: 'Mask it in the report', default: hidden },
    eof: { type: 'boolean', title: 'End the input instead' },
  };
  return {
    id: id + OF_PROMPT,
    runId,
    title: text.trim(),
    kind: 'prompt',
    status: 'open',
    openedAt: since,
    shown: [{ key: 'agent', label: 'Agent', value: agent }],
    fields: { ...NO_FIELDS, properties },
  };
}
