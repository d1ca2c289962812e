import { conform } from '../../../actions/values/conform.ts';
import { fromText } from '../../../actions/values/text.ts';
import { PackrunError, type FieldProblem } from '../../base/errors.ts';
import { isObject, ownValue, setOwn, type Json, type JsonObject } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { ParametersSchema, Schema } from '../../packs/manifest.ts';

/** With its encoding, it still passes through a function's request. */
export const LARGEST_UPLOAD = 3_000_000;

/** What someone typed or ticked, as a value for the field. A blank is no answer. */
export function fromTyped(schema: Schema, texts: string[]): Json | undefined {
  const given = texts.map((text) => text.replace(/\r\n/g, '\n')).filter((text) => text.trim() !== '');
  const last = given.at(-1);
  if (last === undefined) return undefined;
  if (schema.items?.enum && (given.length > 1 || schema.items.enum.includes(last))) return given;
  if (schema.items && given.length > 1) return given;
  return fromText(schema, schema.type === 'boolean' && last === 'on' ? 'true' : last);
}

export function problemsOf(
  fields: ParametersSchema,
  given: JsonObject,
): { values: JsonObject; problems: FieldProblem[] } {
  const problems: FieldProblem[] = [];
  const filled: JsonObject = { ...given };
  for (const [key, schema] of Object.entries(fields.properties)) {
    const value = ownValue(given, key);
    const isBlank = value === undefined || value === null || (value === '' && fields.required.includes(key));
    if (isBlank) setOwn(filled, key, schema.default as Json);
    const upload = schema.format === 'upload' && isObject(value) ? value.base64 : undefined;
    if (typeof upload !== 'string') continue;
    if (!/^[A-Za-z0-9+/]*={0,2}$/.test(upload))
      problems.push({ field: key, message: `"${key}.base64" is not Base64.` });
    else if (Buffer.byteLength(upload, 'base64') > LARGEST_UPLOAD) {
      problems.push({
        field: key,
        message: `"${key}" is larger than ${LARGEST_UPLOAD / 1e6} MB. Give a smaller file.`,
      });
    }
  }
  return { values: conform(fields, filled, { problems, suggest: didYouMean }) as JsonObject, problems };
}

/** The values in their canonical form, or an error that names every wrong field. */
export function checkAnswer(fields: ParametersSchema, given: JsonObject): JsonObject {
  const { values, problems } = problemsOf(fields, given);
  if (problems.length === 0) return values;
  const reasons = problems.map(({ message }) => `\n  ${message}`).join('');
  throw new PackrunError('invalid', `The answer is not valid, so the task is still open.${reasons}`, { problems });
}
