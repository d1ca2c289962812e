import pLimit from 'p-limit';
import { hasCode } from '../../runtime/base/errors.ts';
import type { Client } from '../../runtime/client/client.ts';
import { remoteClient } from '../../runtime/client/remote.ts';
import type { Run } from '../../runtime/features/runs/client.ts';
import type { Server } from '../harness/back-ends.ts';

const MOST_TRIES = 20;
/** Shorter than a lease, so a run that was not taken over at once counts as lost. */
const RECOVERY_SECONDS = 45;

type Ask = <Answer>(request: (client: Client) => Promise<Answer>) => Promise<Answer>;

/** A request that gets no answer is sent again, to the next server. */
export async function askInTurn<Answer>(
  servers: Server[],
  request: (client: Client) => Promise<Answer>,
  onRepeat: () => void,
): Promise<Answer> {
  for (let tries = 0, first = Math.floor(Math.random() * servers.length); ; tries++) {
    const { url, token } = servers[(first + tries) % servers.length]!;
    try {
      return await request(remoteClient(url, token));
    } catch (error) {
      if (tries === MOST_TRIES || !hasCode(error, 'unavailable')) throw error;
      onRepeat();
    }
  }
}

export function endsOf(ask: Ask, runIds: string[]): Promise<(Run | undefined)[]> {
  const deadline = performance.now() + RECOVERY_SECONDS * 1000;
  const inTurn = pLimit(8);
  const endOf = async (runId: string) => {
    const waitSeconds = Math.max(0, Math.floor((deadline - performance.now()) / 1000));
    const run = await ask((client) => client.getRun(runId, { waitSeconds })).catch(unlessMissing);
    return run?.endedAt ? run : undefined;
  };
  return Promise.all(runIds.map((runId) => inTurn(endOf, runId)));
}

export function unlessMissing(error: unknown): undefined {
  if (!hasCode(error, 'not_found')) throw error;
}
