import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { isSecretReference, textsOf } from '../../base/sealed.ts';
import type { DefinitionFile, Run, StartOptions } from '../../client/client.ts';
import { MASK, checkInput, hasPasswords, mergeProblems, passwordTexts, replacePasswords } from '../../packs/inputs.ts';
import type { PinnedAction } from '../actions/handler.ts';
import { newRunId } from '../common/run-ids.ts';
import type { Scope } from '../common/run-lookup.ts';
import { hashOf } from '../definitions/documents.ts';
import { toSource } from '../definitions/examination.ts';
import { onAgent } from '../definitions/on-agent.ts';
import { checkKey, withSortedKeys } from './receipts.ts';
import { awaitEnd } from './waiting.ts';

export async function start(
  scope: Scope,
  target: string | DefinitionFile,
  input: Json,
  options: StartOptions,
  depth?: number,
): Promise<Run> {
  const { namespace, driver, library } = scope;
  const planned = await library.plan(typeof target === 'string' ? target : toSource(target), options.packs);
  const { name, plan, action } = options.agent === undefined ? planned : await onAgent(scope, planned, options.agent);
  const stored = action ? await admit(scope, action, input) : input;

  const { clock, uuid } = driver.context;
  let runId = newRunId(clock.now(), uuid());
  if (options.idempotencyKey !== undefined) {
    // A stored hash of a password could be guessed at.
    const open = action ? replacePasswords(action.action.input, input, () => MASK) : input;
    runId = await reserve(
      scope,
      options.idempotencyKey,
      runId,
      hashOf(JSON.stringify([name, typeof target === 'string' || target.text, open, options.agent], withSortedKeys)),
    );
  }
  const address = { namespace, runId };
  const origin = { name, plan, depth, startedBy: scope.caller.user, traceparent: scope.caller.traceparent };
  return awaitEnd(driver, address, options, () => driver.start({ ...address, ...origin, input: stored }));
}

/** Refuses an input that the action would, before anything is stored. Gives it with its passwords sealed. */
export async function admit(
  { namespace, host, sealer }: Scope,
  { pack, action }: PinnedAction,
  given: Json,
): Promise<Json> {
  const seal = hasPasswords(action.input) ? await sealer.sealerFor(namespace) : undefined;
  const input = seal
    ? replacePasswords(action.input, given, (part) => (isSecretReference(part) ? seal(part) : part))
    : given;
  // Finds a reference to a secret that does not exist.
  if (seal) await sealer.open(namespace, input);
  let problems = checkInput(action, input);
  if (action.checksInput) {
    const opened = await sealer.open(namespace, input);
    const { className } = action;
    const outcome = await host.validate({
      namespace,
      pack,
      action,
      call: { className, mode: 'validate', input: opened.value, runId: '', attempt: 1, idempotencyKey: '' },
      secrets: textsOf([...opened.secrets, ...passwordTexts(action.input, opened.value)]),
      timeoutMs: 20_000,
    });
    problems = mergeProblems(problems, 'error' in outcome ? outcome.error.problems : []);
  }
  if (problems.length > 0) {
    const reasons = problems.map(({ message }) => `\n  ${message}`).join('');
    throw new PackrunError('invalid', `The input of ${action.className} is not valid, so nothing ran.${reasons}`, {
      problems,
    });
  }
  return seal ? replacePasswords(action.input, input, seal) : input;
}

/** Binds a key to a run id for as long as runs are kept, and gives the id that it is bound to. */
async function reserve({ namespace, driver }: Scope, key: string, runId: string, request: string): Promise<string> {
  checkKey(key);
  const { platform, clock, settings } = driver.context;
  const item = {
    partition: `${namespace}/idempotency/${hashOf(key)}`,
    key: 'run',
    value: request,
    version: runId,
    expiresAt: clock.now() + settings.retentionMs,
  };
  for (let condition: 'absent' | { version: string } = 'absent'; !(await platform.store.put(item, condition));) {
    const { version, value, expiresAt = Infinity } = (await platform.store.get(item.partition, item.key)) ?? {};
    condition = version === undefined ? 'absent' : { version };
    if (version === undefined || expiresAt <= clock.now()) continue;
    if (value === request) return version;
    throw new PackrunError(
      'conflict',
      `This idempotency key started run ${version} with another target or input. Use a new key.`,
    );
  }
  return runId;
}
