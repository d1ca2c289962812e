import { attemptAnswers } from '../../runtime/api/attempt-routes.ts';
import { PackrunError } from '../../runtime/base/errors.ts';
import type { EngineContext } from '../../runtime/client/engine-api.ts';
import { DEFAULT_NAMESPACE } from '../../runtime/features/common/context.ts';
import type { ResultRequest } from '../../runtime/hosts/attempts/protocol.ts';
import type { Machine } from './machine.ts';
import type { World } from './world.ts';

/** A holder whose request takes longer may miss a heartbeat. */
const PROMPT_MS = 2000;

/** One request of a function or an agent, which any member may get. It leaves out HTTP, and the agent's own token. */
export async function callApi<T>(
  world: World,
  from: Machine,
  signal: AbortSignal,
  answer: (context: EngineContext) => Promise<T>,
): Promise<T> {
  const anyContext = () => world.dice.pick(world.members).engine().context(DEFAULT_NAMESPACE);
  const cancel = world.clock.after(PROMPT_MS, () => (from.hasStalled = true));
  try {
    return await from.request(() => answer(anyContext()), signal);
  } catch (error) {
    from.hasStalled = true;
    throw error;
  } finally {
    cancel();
  }
}

export async function attemptOfToken({ broker }: EngineContext, token: string) {
  const address = await broker.attempts.tickets.verify(token);
  if (address) return address;
  throw new PackrunError('unauthorized', 'The ticket has expired.');
}

/** What the API does on an attempt's route. */
export async function answerAttempt(context: EngineContext, token: string, verb: string, request: ResultRequest) {
  const answers = attemptAnswers(context.broker.attempts, (address) => context.driver.nudge(address));
  return answers[verb]!(await attemptOfToken(context, token), request);
}
