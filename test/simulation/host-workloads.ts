import { AGENT_GROUP } from './agents.ts';
import { BROKEN } from './bugs.ts';
import { chain, map, mix, task } from './states.ts';
import type { User } from './user.ts';
import type { Workload } from './workloads.ts';

/** A step whose run has the same result whether it succeeds or fails with this error. */
const tolerating = (error: string, next: string) => ({
  ResultPath: null,
  Catch: [{ ErrorEquals: [error], ResultPath: null, Next: next }],
});
const mayBeLost = (next: string) => tolerating('Packrun.Lost', next);
const onAgent = (action: string, more = {}) =>
  task(action, { Agent: `group:${AGENT_GROUP}`, AgentWaitSeconds: 86_400, ...more });

async function cancelLater(user: User, runId: string) {
  await user.pause(40_000);
  await user.control((client, key) => client.cancel(runId, undefined, key));
  return user.result(runId);
}

/** Of slow steps, claims and handlers. A seed runs actions in its drivers or in functions, and some on agents. */
export const HOST_WORKLOADS: Record<string, Workload> = {
  slow: { definition: chain('S', mix, task('Slow'), task('Middling'), task('Middling'), mix) },
  atMostOnce: { definition: chain('S', task('Once', mayBeLost('S1')), task('SlowOnce', mayBeLost('S2')), mix) },
  stopping: { definition: chain('S', ...map(2, 0, chain('I', mix, task('Endless')))), play: cancelLater },
  heavy: { definition: chain('S', mix, task('Stuff'), task('Weigh')) },
  agents: {
    needsAgents: true,
    definition: chain(
      'S',
      ...map(3, 0, chain('I', onAgent('Mix'), onAgent('Once', mayBeLost('I2')), mix)),
      { Type: 'Pass', InputPath: '$[2]' },
      onAgent('Slow'),
    ),
  },
  agentsWithCargo: {
    needsAgents: true,
    definition: chain('S', onAgent('IssuePassword'), onAgent('LogIn'), onAgent('Stuff'), onAgent('Weigh')),
  },
  stoppingAgents: { needsAgents: true, definition: chain('S', onAgent('Endless')), play: cancelLater },
  mendedHandler: {
    definition: chain(BROKEN, mix, mix),
    async play(user, runId) {
      await user.whenSuspended(runId);
      user.mend(runId);
      await user.control((client, key) => client.resume(runId, key));
      return user.result(runId);
    },
  },
  brokenHandler: {
    definition: chain(BROKEN, mix),
    async play(user, runId) {
      await user.whenSuspended(runId);
      return cancelLater(user, runId);
    },
  },
};
