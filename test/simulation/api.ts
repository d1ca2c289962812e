import { attemptAnswers } from '../../runtime/api/attempt-routes.ts';
import { PackrunError } from '../../runtime/base/errors.ts';
import { DEFAULT_NAMESPACE } from '../../runtime/compose/engine.ts';
import type { Scope } from '../../runtime/features/common/run-lookup.ts';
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
  answer: (scope: Scope) => Promise<T>,
): Promise<T> {
  const anyScope = () => world.dice.pick(world.members).engine().scope(DEFAULT_NAMESPACE);
  const cancel = world.clock.after(PROMPT_MS, () => (from.hasStalled = true));
  try {
    return await from.request(() => answer(anyScope()), signal);
  } catch (error) {
    from.hasStalled = true;
    throw error;
  } finally {
    cancel();
  }
}

export async function attemptOfToken({ exchange }: Scope, token: string) {
  const address = await exchange.attempts.tickets.verify(token);
  if (address) return address;
  throw new PackrunError('unauthorized', 'The ticket has expired.');
}

/** What the API does on an attempt's route. */
export async function answerAttempt(scope: Scope, token: string, verb: string, request: ResultRequest) {
  const answers = attemptAnswers(scope.exchange.attempts, (address) => scope.driver.nudge(address));
  return answers[verb]!(await attemptOfToken(scope, token), request);
}
