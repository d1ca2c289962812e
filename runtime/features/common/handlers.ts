import { isRefusal, PackrunError } from '../../base/errors.ts';
import { isObject, type Json } from '../../base/json.ts';
import { CONFLICT, INVALID, NOT_FOUND } from '../../commands/objects.ts';
import { REFUSED } from '../../commands/runs.ts';
import type { Deferral, Dispatch, Handler, Reply } from '../../driver/handler.ts';
import type { ContextOf } from './context.ts';

const ERROR_NAMES: Record<string, string> = { not_found: NOT_FOUND, invalid: INVALID, conflict: CONFLICT };

/** The type of each field of a command's input, with `?` if it may be left out. */
type Fields = Record<string, `${'string' | 'number' | 'boolean' | 'object' | 'any'}${'' | '?'}`>;

export type Named = { name: string };

/** The id under which the ledger knows a change: that of a command, or a caller's idempotency key. */
export const idOfKey = (idempotencyKey: string | undefined) => idempotencyKey && `key ${idempotencyKey}`;
export const idOf = ({ runId, id }: Dispatch) => `${runId}:${id}`;

/** A refusal becomes the command's error. Any other fault is the platform's, and the command is dispatched again. */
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

/** Makes handlers whose reply is what `work` gives. Fields of the input that are not listed are dropped. */
export function commandsOf<Context>(contextOf: ContextOf<Context>) {
  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- `fields` checks it at run time
  return <Input>(
    name: string,
    fields: Fields,
    work: (context: Context, input: Input, dispatch: Dispatch) => Promise<unknown>,
  ): Handler => ({
    name,
    handle: (dispatch) =>
      replyOf(async () => {
        const output = await work(contextOf(dispatch.namespace), read(dispatch, fields) as Input, dispatch);
        return { result: { output: JSON.parse(JSON.stringify(output ?? null)) as Json } };
      }),
  });
}

/** Makes handlers that act for whoever started the run, and fail with one name. Only languages write their inputs. */
export function queriesOf<Context>(contextOf: ContextOf<Context>) {
  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- the command's own function has typed it
  return <Input>(
    name: string,
    work: (context: Context, input: Input, dispatch: Dispatch) => Promise<unknown>,
    errorName = REFUSED,
  ): Handler => ({
    name,
    async handle(dispatch) {
      try {
        const context = contextOf(dispatch.namespace, { user: dispatch.startedBy ?? dispatch.name, groups: [] });
        return { result: { output: (await work(context, dispatch.command.input as Input, dispatch)) as Json } };
      } catch (error) {
        if (!isRefusal(error)) throw error;
        return { result: { error: { name: errorName, message: error.message, retryable: false } } };
      }
    },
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
