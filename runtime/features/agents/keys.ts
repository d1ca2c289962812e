import { partitionOf } from '../../driver/storage/journal.ts';
import { KEPT_WITH_RUN } from '../../hosts/attempts/attempts.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';

export const agentPartition = (namespace: string) => `${namespace}/agents`;

export const inboxPartition = (namespace: string, agent: string) => `${namespace}/agent-inbox/${agent.toLowerCase()}`;

export const promptPartition = (namespace: string) => `${namespace}/prompts`;

/** Among the blobs of the attempt's run. */
export const pageFolder = (address: AttemptAddress) =>
  `${partitionOf(address)}/errand-${address.id}.${address.attempt}/`;

/** Among the records of the command's run. */
export const orderPrefix = (id: number) => `${KEPT_WITH_RUN}${String(id).padStart(10, '0')}.`;
