import type { Tool } from '@modelcontextprotocol/server';
import type { JsonObject } from '../base/json.ts';
import { RUN_STATUSES } from '../features/runs/client.ts';
import type { Schema } from '../packs/manifest.ts';

// A manifest's schemas as plain JSON Schema, which models read and clients validate with.

const FORMATS: Record<string, string> = {
  bigint: 'A whole number, as text.',
  date: 'A date such as 2030-01-31.',
  'date-time': 'A time such as 2030-01-31T12:00:00Z.',
  'local-time': 'A time of day such as 12:00:00.',
  'local-date-time': 'A date and a time without a zone, such as 2030-01-31T12:00:00.',
  'file-path': 'A path on the host that runs it.',
};

const SECRET = 'The name of a secret that is stored in packrun. Never give the password itself.';
const LIMITS = ['minimum', 'maximum', 'minLength', 'maxLength', 'minItems', 'maxItems'] as const;

export const sentences = (...texts: (string | false | undefined)[]) => texts.filter(Boolean).join(' ');

/** An output is only described: a client would refuse a whole result over a masked or missing part. */
function convert(schema: Schema, isInput: boolean): JsonObject {
  const { type, title, items, properties, additionalProperties: others } = schema;
  const isSecret = schema['x-password'];
  const description = sentences(
    schema.description,
    isSecret ? (isInput ? SECRET : 'It is masked.') : FORMATS[schema.format ?? ''],
    schema.deprecated && sentences('Deprecated.', schema['x-deprecation']),
  );
  const converted: JsonObject = { ...(title && { title }), ...(description && { description }) };
  if (isSecret) return isInput ? { type: 'string', ...converted } : converted;

  const fields = Object.entries(properties ?? {}).map(([name, field]) => [name, convert(field, isInput)] as const);
  if (properties) converted.properties = Object.fromEntries(fields);
  if (items) converted.items = convert(items, isInput);
  if (type) converted.type = schema.nullable || !isInput ? [type, 'null'] : type;
  if (!isInput) return converted;

  if (schema.enum) converted.enum = schema.nullable ? [...schema.enum, null] : schema.enum;
  if (schema.default !== undefined) converted.default = schema.default;
  if (schema.required?.length) converted.required = schema.required;
  if (others !== undefined)
    converted.additionalProperties = typeof others === 'object' ? convert(others, true) : others;
  for (const limit of LIMITS) if (schema[limit] !== undefined) converted[limit] = schema[limit];
  return converted;
}

export function inputSchemaOf(input: Schema = {}): Tool['inputSchema'] {
  return { ...convert(input, true), type: 'object' };
}

/** Every tool that starts or awaits a run answers in this form. */
export function resultSchemaOf(output?: Schema): Tool['outputSchema'] {
  return {
    type: 'object',
    properties: {
      runId: { type: 'string' },
      name: { type: 'string' },
      status: { type: 'string', enum: [...RUN_STATUSES] },
      output: { ...(output && convert(output, false)), description: 'Set once the run has succeeded.' },
      error: { type: 'object', description: 'Why it has failed, with the step.' },
      steps: { type: 'array', items: { type: 'string' }, description: 'What it is doing or waiting for.' },
      report: { type: 'array', items: { type: 'string' }, description: 'The last lines that it has printed.' },
      note: { type: 'string' },
    },
    required: ['runId', 'name', 'status'],
  };
}
