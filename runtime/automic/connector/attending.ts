import { PackrunError } from '../../base/errors.ts';
import { warn } from '../../base/log.ts';
import type { Client } from '../../client/client.ts';
import type { Run, Waiting } from '../../features/runs/client.ts';
import { foreignClient, namespaceOfClient } from '../clients.ts';
import { idIn, readRequest, writeReply, type Completion, type ScriptRequest } from './messages.ts';

/** A request that has no reply yet. */
export interface Pending {
  xml: string;
  sentAt: number;
  /** Set once packrun has accepted it. */
  runId?: string;
}

/** Acts with a request's own token, so the connector has no rights that a sender could borrow. */
export type Connect = (token: string) => Client;

/**
 * Takes a request as far as the wait allows. Gives its reply, or what to bring again later. With `system`, a request
 * must name that one.
 */
export async function attend(
  pending: Pending,
  connect: Connect,
  waiting: Waiting,
  system?: string,
): Promise<string | Pending> {
  let request: ScriptRequest | undefined;
  let { runId } = pending;
  const reply = (completion: Completion) => writeReply(request?.id ?? idIn(pending.xml), completion);
  try {
    request = readRequest(pending.xml);
    if (system && request.system.toUpperCase() !== system.toUpperCase())
      throw new PackrunError('forbidden', `This connector serves the system ${system}. Check <system>, and the queue.`);
    const client = clientFor(request, connect);
    runId ??= await start(request, client);
    const run = await client.getRun(runId, waiting);
    return run.endedAt ? reply(completionOf(run)) : { ...pending, runId };
  } catch (error) {
    if (!(error instanceof PackrunError)) throw error;
    if (error.code !== 'unavailable') return reply(refusalOf(error, runId));
    warn('A request from the queue waits for packrun', error);
    if (runId !== undefined || Date.now() < pending.sentAt + (request?.timeoutMs ?? Infinity))
      return { ...pending, runId };
    return reply({
      kind: 'late',
      text: `${error.message} Send it again with the same id, and it still runs only once.`,
    });
  }
}

function clientFor({ token }: ScriptRequest, connect: Connect): Client {
  if (/^[!-~]+$/.test(token)) return connect(token);
  throw new PackrunError('unauthorized', '<passw> must hold a packrun token of the role author.');
}

async function start({ id, client: number, script }: ScriptRequest, client: Client): Promise<string> {
  const { namespace } = await client.whoAmI();
  if (namespace !== namespaceOfClient(number)) throw new PackrunError('forbidden', foreignClient(number, namespace));
  const definition = { file: 'APISCRIPT.uc4', text: script };
  return (await client.start(definition, { $dialogs: 'never' }, { idempotencyKey: `queue request ${id}` })).runId;
}

function completionOf({ status, returnCode, error, report }: Run): Completion {
  const text = [...report, ...(error?.message ? [error.message] : [])].join('\n');
  return { kind: status === 'succeeded' ? 'succeeded' : 'failed', value: returnCode, text };
}

function refusalOf({ code, message, diagnostics = [] }: PackrunError, runId: string | undefined): Completion {
  if (runId !== undefined)
    return { kind: 'failed', text: `The script runs as ${runId}, and its end is unknown. ${message}` };
  if (code === 'unauthorized' || code === 'forbidden') return { kind: 'refused', text: message };
  if (code === 'conflict') return { kind: 'invalid', text: 'This request id has run another script. Use a new id.' };
  const reasons = diagnostics.map(({ line, message: reason }) => `Line ${line}: ${reason}`);
  return { kind: 'invalid', text: [message, ...reasons].join('\n') };
}
