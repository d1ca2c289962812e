import { EventEmitter } from 'node:events';
import { OFFER_LIFE_MS, type Offer } from '../../agent/protocol.ts';
import type { Clock } from '../../base/clock.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Cluster, Store } from '../../platform/ports.ts';
import { inboxPartition } from './keys.ts';

const OFFERED = 'offered';

/** Without its ticket, whose key would open the secrets in the work. */
export type StoredOffer = Omit<Offer, 'ticket'> & { attempt: Omit<AttemptAddress, 'namespace'> };

/** The offers that wait for each agent, those of the oldest runs first. An offer is a hint: the claim decides. */
export class Inboxes {
  private readonly arrivals = new EventEmitter().setMaxListeners(0);

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly cluster?: Cluster,
  ) {
    cluster?.listen(OFFERED, (partition) => this.arrivals.emit(partition));
  }

  async put(namespace: string, agent: string, offer: StoredOffer): Promise<void> {
    const expiresAt = this.clock.now() + OFFER_LIFE_MS;
    const partition = inboxPartition(namespace, agent);
    const value = JSON.stringify({ format: 1, ...offer });
    await this.store.put({ partition, key: offer.key, value, expiresAt }, undefined, 'redoable');
    this.arrivals.emit(partition);
    this.cluster?.announce(OFFERED, partition);
  }

  async delete(namespace: string, agent: string, key: string): Promise<void> {
    await this.store.delete(inboxPartition(namespace, agent), key, undefined, 'redoable');
  }

  async read(namespace: string, agent: string, limit: number): Promise<StoredOffer[]> {
    const items = limit > 0 ? await this.store.range(inboxPartition(namespace, agent), { limit }) : [];
    const now = this.clock.now();
    const stale = items.filter(({ expiresAt = 0 }) => expiresAt <= now);
    await Promise.all(stale.map(({ key }) => this.delete(namespace, agent, key)));
    return items.filter((item) => !stale.includes(item)).map(({ value }) => JSON.parse(value) as StoredOffer);
  }

  /** Resolves when this process or another server puts an offer there, when the signal aborts, or after this long. */
  awaitArrival(namespace: string, agent: string, ms: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const finish = () => {
        cancel();
        this.arrivals.off(inboxPartition(namespace, agent), finish);
        signal.removeEventListener('abort', finish);
        resolve();
      };
      const cancel = this.clock.after(ms, finish);
      this.arrivals.on(inboxPartition(namespace, agent), finish);
      signal.addEventListener('abort', finish);
    });
  }
}
