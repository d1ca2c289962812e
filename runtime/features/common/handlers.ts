import { PackrunError } from '../../base/errors.ts';
import { isObject, type Json } from '../../base/json.ts';
import { CONFLICT, INVALID, NOT_FOUND } from '../../commands/objects.ts';
import type { Deferral, Dispatch, Handler, Reply } from '../../driver/handler.ts';
import type { Scope } from './run-lookup.ts';

export type ScopeOf = (namespace: string) => Scope;

const ERROR_NAMES: Record<string, string> = { not_found: NOT_FOUND, invalid: INVALID, conflict: CONFLICT };

/** The type of each field of a command's input, with `?` if it may be left out. */
type Fields = Record<string, `${'string' | 'number' | 'boolean' | 'object' | 'any'}${'' | '?'}`>;

export const idOf = ({ runId, id }: Dispatch) => `${runId}:${id}`;

/** A refusal becomes the command's error. Any other fault is the platform's, and the command is handed over again. */
export async function replyOf(work: () => Promise<Reply | Deferral>): Promise<Reply | Deferral> {
  try {
    return await work();
  } catch (error) {
    const name = error instanceof PackrunError ? ERROR_NAMES[error.code] : undefined;
    if (!name || !(error instanceof PackrunError)) throw error;
    const message = [error.message, ...(error.diagnostics ?? []).map((it) => it.message)].join(' ');
    return { result: { error: { name, message, retryable: name === CONFLICT } } };
  }
}

/** A command whose reply is what `work` gives. Fields of the input that are not listed are dropped. */
export function command<Input>(
  name: string,
  fields: Fields,
  work: (scope: Scope, input: Input, dispatch: Dispatch) => Promise<unknown>,
): (scopeOf: ScopeOf) => Handler {
  return (scopeOf) => ({
    name,
    handle: (dispatch) =>
      replyOf(async () => {
        const output = await work(scopeOf(dispatch.namespace), read(dispatch, fields) as Input, dispatch);
        return { result: { output: JSON.parse(JSON.stringify(output ?? null)) as Json } };
      }),
  });
}

function read({ command: { name, input } }: Dispatch, fields: Fields): object {
  const entries = Object.entries(fields).flatMap(([field, form]) => {
    const [value, type] = [isObject(input) ? input[field] : undefined, form.replace('?', '')];
    if (form.endsWith('?') && (value === undefined || (value === null && type !== 'any'))) return [];
    // A key or a name that looks like a number is one to many an expression.
    if (type === 'string' && typeof value === 'number') return [[field, String(value)]];
    if (type === 'any' ? value !== undefined : type === 'object' ? isObject(value) : typeof value === type)
      return [[field, value]];
    const expected = { string: 'a text', object: 'an object', any: 'a value' }[type] ?? `a ${type}`;
    throw new PackrunError('invalid', `${name} needs ${expected} as "${field}". Correct the step's input.`);
  });
  return Object.fromEntries(entries) as object;
}
