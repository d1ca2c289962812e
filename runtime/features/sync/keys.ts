import { digestOf } from '../../base/fingerprint.ts';
import { ticketOf, type Hold, type Waiter } from './sync-state.ts';

/** Below the namespace, as the ledger takes it. */
export const syncPartition = (name: string) => `sync/${digestOf(name)}`;

/** The same partition: an object's waiters lie beside its state. */
export const waiterPartition = (namespace: string, name: string) => `${namespace}/${syncPartition(name)}`;

// The keys of waiters name the format too.
export const queueKey = (action: string) => `v1/queue/${digestOf(action)}/`;
export const ticketKey = (action: string, ticket: number) => queueKey(action) + String(ticket).padStart(16, '0');
export const indexKey = ([runId, hold]: Hold | Waiter) => `v1/waiter/${digestOf(`${runId}:${hold}`)}`;
/** Tickets start again when an object is removed and declared anew. */
export const entryKey = (waiter: Waiter) => `${ticketKey(waiter[3], ticketOf(waiter))}/${digestOf(indexKey(waiter))}`;
