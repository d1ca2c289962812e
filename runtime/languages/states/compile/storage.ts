import { isObject } from '../../../base/json.ts';
import type { ItemFormat } from '../../../commands/map-storage.ts';
import { oneOf, TEXT, wholeNumber, type Domain } from '../expressions/settings.ts';
import type { Template } from '../expressions/templates.ts';
import type { Reader, Writer } from '../program.ts';
import { nameOf } from './report.ts';
import type { StateFields } from './state-fields.ts';
import { literal } from './templates.ts';

const DELIMITERS = { COMMA: ',', PIPE: '|', SEMICOLON: ';', SPACE: ' ', TAB: '\t' };

const HEADERS: Domain<string[]> = {
  expected: 'an array of strings that is not empty',
  read: (value) =>
    Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string') ? value : undefined,
};

const POINTER: Domain<string> = {
  expected: 'a JSON Pointer such as "/data/items"',
  read: (value) => (typeof value === 'string' && /^(\/|$)/.test(value) ? value : undefined),
};

/** The reader itself refuses a negative number that is computed, as on Step Functions. */
const COMPUTED_COUNT = wholeNumber(-Infinity);

function s3Action(...actions: string[]): Domain<string> {
  return {
    expected: actions.map((action) => `arn:aws:states:::s3:${action}`).join(' or '),
    read(value) {
      const [, action] = /^arn:aws[\w-]*:states:::(?:aws-sdk:)?s3:(\w+)$/.exec(TEXT.read(value) ?? '') ?? [];
      return actions.find((known) => known === action);
    },
  };
}

export function compileReader(state: StateFields): Reader | undefined {
  const node = state.get('ItemReader');
  if (!node) return undefined;
  const fields = state.inner(node, 'the ItemReader');
  const action = fields.require('Resource') && fields.value('Resource', s3Action('getObject', 'listObjectsV2'));
  const isListed = action === 'listObjectsV2';
  const parameters = compileLocation(fields, isListed ? ['Bucket'] : ['Bucket', 'Key']);

  const written = fields.get('ReaderConfig');
  const config = state.inner(written ?? { ...node, value: {}, fields: new Map() }, 'the ReaderConfig');
  const isLoaded = config.value('Transformation', oneOf('NONE', 'LOAD_AND_FLATTEN')) === 'LOAD_AND_FLATTEN';
  const format = compileFormat(config, action === 'getObject' || isLoaded);
  const most = config.setting('MaxItems', wholeNumber(0));
  config.finish();
  fields.finish();
  return {
    parameters,
    isListed,
    format,
    maxItems: most && { ...most, domain: { ...COMPUTED_COUNT, expected: 'a whole number' } },
  };
}

function compileFormat(config: StateFields, isNeeded: boolean): ItemFormat | undefined {
  const type = config.value('InputType', oneOf('JSON', 'JSONL', 'CSV', 'MANIFEST', 'PARQUET'));
  const pointer = config.value('ItemsPointer', POINTER);
  const location = config.value('CSVHeaderLocation', oneOf('FIRST_ROW', 'GIVEN'));
  const headers = config.value('CSVHeaders', HEADERS);
  const delimiter = config.value('CSVDelimiter', oneOf('COMMA', 'PIPE', 'SEMICOLON', 'SPACE', 'TAB')) ?? 'COMMA';
  const manifest = config.get('ManifestType');
  if (manifest || type === 'MANIFEST' || type === 'PARQUET') {
    const what = type === 'PARQUET' ? 'Parquet' : 'manifests';
    const message = `packrun does not read ${what}. Read JSON, JSON Lines, CSV or a list of objects.`;
    config.report.add('unsupported', manifest ?? config.get('InputType')!, 'unsupported-field', message);
    return undefined;
  }
  if (!isNeeded) return undefined;
  config.require('InputType');
  if (type === 'JSONL') return { type };
  if (type !== 'CSV') return { type: 'JSON', ...(pointer && { pointer }) };
  if (location === 'GIVEN') config.require('CSVHeaders');
  return { type, delimiter: DELIMITERS[delimiter], ...(location !== 'FIRST_ROW' && headers && { headers }) };
}

export function compileWriter(state: StateFields): Writer | undefined {
  const node = state.get('ResultWriter');
  if (!node) return undefined;
  const fields = state.inner(node, 'the ResultWriter');
  const written = fields.get('WriterConfig');
  const isExported = !!fields.get('Resource');
  if (!written && !isExported) fields.missing('Resource or WriterConfig');
  fields.value('Resource', s3Action('putObject'));
  const parameters = isExported ? compileLocation(fields, ['Bucket']) : undefined;

  const config = written && state.inner(written, 'the WriterConfig');
  const transformation = config?.value('Transformation', oneOf('NONE', 'COMPACT', 'FLATTEN')) ?? 'NONE';
  const isLines = config?.value('OutputType', oneOf('JSON', 'JSONL')) === 'JSONL';
  config?.finish();
  fields.finish();
  return { parameters, transformation, isLines };
}

function compileLocation(fields: StateFields, required: string[]): Template {
  const parameters = fields.parameters();
  if (!parameters) fields.missing(fields.isJsonata ? 'Arguments' : 'Parameters');
  const given = parameters?.at.value;
  for (const name of required) {
    if (!parameters || !isObject(given) || name in given || `${name}.$` in given) continue;
    fields.report.error(nameOf(parameters.at), 'missing-field', `${name} is missing from the input of ${fields.what}.`);
  }
  return parameters ?? literal(fields.node, {});
}
