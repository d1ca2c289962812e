import { PackrunError } from '../../base/errors.ts';
import { hashOf } from '../../base/fingerprint.ts';
import type { Json } from '../../base/json.ts';
import { isSecretReference, textsOf } from '../../base/sealed.ts';
import { HIGHEST_PRIORITY } from '../../commands/flow.ts';
import type { PinnedAction } from '../../hosts/host.ts';
import { checkInput, hasPasswords, MASK, mergeProblems, passwordTexts, replacePasswords } from '../../packs/inputs.ts';
import { declaredPart } from '../../commands/strict-inputs.ts';
import { newRunId } from '../common/run-ids.ts';
import type { DefinitionFile } from '../definitions/client.ts';
import { toSource } from '../definitions/examination.ts';
import { onAgent } from '../definitions/on-agent.ts';
import type { Run, StartOptions } from './client.ts';
import type { RunsContext } from './context.ts';
import { storedInput, strictInputsOf, wrongInput } from './inputs.ts';
import { idempotencyPartition } from './keys.ts';
import { checkLabels, labelsAtStart } from './labels.ts';
import { checkKey, withSortedKeys } from './receipts.ts';
import { awaitEnd } from './waiting.ts';

export async function start(
  context: RunsContext,
  target: string | DefinitionFile,
  input: Json,
  options: StartOptions,
  {
    depth,
    isOffer,
  }: { depth?: number; /** A definition with strict inputs takes those that it declares. */ isOffer?: boolean } = {},
): Promise<Run> {
  const { namespace, driver, definitions } = context;
  const { priority } = options;
  if (priority !== undefined && !(Number.isInteger(priority) && Math.abs(priority) <= HIGHEST_PRIORITY)) {
    const range = `from -${HIGHEST_PRIORITY} to ${HIGHEST_PRIORITY}`;
    throw new PackrunError('invalid', `The priority is ${priority}. Give a whole number ${range}.`);
  }
  const given = options.labels && checkLabels(options.labels);
  const planned = await definitions.plan(typeof target === 'string' ? target : toSource(target), options.packs);
  const { name, plan, action } = options.agent === undefined ? planned : await onAgent(context, planned, options.agent);
  const meant = isOffer && planned.input ? declaredPart(planned.input, input) : input;
  const stored = await (action ? admit(context, action, input) : storedInput(context, planned, meant));

  const { clock, uuid } = context;
  let runId = newRunId(clock.now(), uuid());
  if (options.idempotencyKey !== undefined) {
    // A stored hash of a password could be guessed at.
    const schema = strictInputsOf(planned);
    const open = schema ? replacePasswords(schema, input, () => MASK) : input;
    runId = await reserve(
      context,
      options.idempotencyKey,
      runId,
      hashOf(JSON.stringify([name, typeof target === 'string' || target.text, open, options.agent], withSortedKeys)),
    );
  }
  const address = { namespace, runId };
  const origin = {
    name,
    plan,
    depth,
    priority,
    labels: (planned.labels ?? given) && (await labelsAtStart(context, planned.labels, stored, given)),
    startedBy: context.caller.user,
    traceparent: context.caller.traceparent,
  };
  return awaitEnd(context, address, options, () => driver.start({ namespace, runId, ...origin, input: stored }));
}

/** Refuses an input that the action would, before anything is stored. Gives it with its passwords sealed. */
export async function admit(
  { namespace, host, sealer }: RunsContext,
  { pack, action }: PinnedAction,
  given: Json,
): Promise<Json> {
  const seal = hasPasswords(action.input) ? await sealer.sealerFor(namespace) : undefined;
  const input = seal
    ? replacePasswords(action.input, given, (part) => (isSecretReference(part) ? seal(part) : part))
    : given;
  // Finds a reference to a secret that does not exist.
  if (seal) await sealer.check(namespace, input);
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
  if (problems.length > 0) throw wrongInput(action.className, problems);
  return seal ? replacePasswords(action.input, input, seal) : input;
}

/** Binds a key to a run id for as long as runs are kept, and gives the id that it is bound to. */
export async function reserve(
  { namespace, store, clock, settings }: RunsContext,
  key: string,
  runId: string,
  request: string,
): Promise<string> {
  checkKey(key);

  const item = {
    partition: idempotencyPartition(namespace, key),
    key: 'run',
    value: request,
    version: runId,
    expiresAt: clock.now() + settings.retentionMs,
  };
  for (let condition: 'absent' | { version: string } = 'absent'; !(await store.put(item, condition));) {
    const { version, value, expiresAt = Infinity } = (await store.get(item.partition, item.key)) ?? {};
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
