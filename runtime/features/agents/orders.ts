import type { Work } from '../../agent/protocol.ts';
import type { CommandAddress } from '../../driver/handler.ts';
import type { RunAddress } from '../../driver/records.ts';
import { KEPT_WITH_RUN, recordsOf } from '../../hosts/attempts/attempts.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Store } from '../../platform/ports.ts';
import { orderPrefix } from './keys.ts';

export const MOST_PARTS = 2000;
const PARTS_PER_STAGE = 10_000;
const TRIES_PER_PART = 10;

/** What one agent is to do of an order. */
export interface Part {
  /** Those to whom it has been offered. */
  agents: string[];
  /** Counted from 0. Only work that may be repeated gets another. */
  try: number;
  since: number;
  offeredAt: number;
  /** When its holder was first found silent, and the `aliveUntil` that it had then. */
  doubt?: { at: number; aliveUntil: number };
}

/** One stage of a command that agents carry out. It fixes who takes part, whatever becomes of a group later. */
export interface Order {
  format: 1;
  id: number;
  stage: number;
  kind: Work['kind'];
  step?: string;
  parts: Part[];
  /** Counts its writes. Version 0.1 stored none. */
  revision?: number;
}

export function attemptOf({ namespace, runId }: RunAddress, order: Order, index: number): AttemptAddress {
  const attempt = (order.stage * PARTS_PER_STAGE + index) * TRIES_PER_PART + order.parts[index]!.try;
  return { namespace, runId, id: order.id, attempt };
}

/** No try has this number. Its record is closed when the command is cancelled. */
export function cancelMarkOf({ namespace, runId, id }: CommandAddress): AttemptAddress {
  return { namespace, runId, id, attempt: TRIES_PER_PART - 1 };
}

export function partOf({ attempt }: AttemptAddress): number {
  return Math.floor(attempt / TRIES_PER_PART) % PARTS_PER_STAGE;
}

export function keyOf({ runId, id, attempt }: AttemptAddress): string {
  return `${runId}-${String(id).padStart(8, '0')}-${attempt}`;
}

export class Orders {
  constructor(private readonly store: Store) {}

  async find(address: CommandAddress, stage: number): Promise<Order | undefined> {
    const item = await this.store.get(recordsOf(address), orderPrefix(address.id) + stage);
    return item && (JSON.parse(item.value) as Order);
  }

  /** Of a run, or of one of its commands. */
  async list(run: RunAddress, id?: number): Promise<Order[]> {
    const items = await this.store.range(recordsOf(run), {
      prefix: id === undefined ? KEPT_WITH_RUN : orderPrefix(id),
    });
    return items.map(({ value }) => JSON.parse(value) as Order);
  }

  /** Gives the order that counts, which is another if a driver that has stalled made one too. */
  async create(run: RunAddress, order: Order): Promise<Order> {
    // No agent acts on it before its claim is stored, and that syncs this write too.
    if (await this.store.put(itemOf(run, order), 'absent', 'redoable')) return order;
    return (await this.find({ ...run, id: order.id }, order.stage)) ?? order;
  }

  /** False if another driver has changed it since it was read, or its run has ended. */
  update(run: RunAddress, { revision, ...order }: Order): Promise<boolean> {
    const condition = revision === undefined ? undefined : { version: String(revision) };
    return this.store.put(itemOf(run, { ...order, revision: (revision ?? 0) + 1 }), condition, 'redoable');
  }
}

function itemOf(run: RunAddress, order: Order) {
  const key = orderPrefix(order.id) + order.stage;
  return { partition: recordsOf(run), key, value: JSON.stringify(order), version: String(order.revision) };
}
