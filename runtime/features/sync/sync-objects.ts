import { PackrunError } from '../../base/errors.ts';
import { actionsOf, SCHEDULE_MUTEX, type SyncSpec, type SyncStatus, type SyncUse } from '../../commands/sync.ts';
import type { CommandId } from '../../driver/interpreter.ts';
import type { Place } from '../common/ledger.ts';
import type { SyncContext } from './context.ts';
import { syncPartition, waiterPartition } from './keys.ts';
import { expectKnown, outcomeOf, rulesOf, type SyncObject } from './rules.ts';
import {
  enter,
  FRONT,
  initialState,
  inOrder,
  leave,
  MOST_HOLDERS,
  moveUp,
  queueToRead,
  serveNext,
  standingOf,
  type Admission,
  type Hold,
  type SyncState,
  type Waiter,
} from './sync-state.ts';
import { WaiterItems } from './waiter-items.ts';

const SECOND_LOOK_MS = 30_000;

/** A waiter that has been admitted, and is to be woken. */
type Served = [...Hold, acquire: CommandId];

/** Who asks. A run's command comes again after a crash, and a request from outside may not. */
export interface Origin {
  id?: string;
  isCommand?: boolean;
}

/** The sync objects of one namespace. A change and the admission of the waiters that it frees are one write. */
export class SyncObjects {
  constructor(private readonly context: SyncContext) {}

  async get({ name }: { name: string }): Promise<SyncStatus> {
    return this.statusOf(await this.named(name));
  }

  async list(): Promise<SyncStatus[]> {
    return Promise.all((await this.context.declared.list<SyncSpec>('sync')).map((object) => this.statusOf(object)));
  }

  async apply({ name, action }: { name: string; action: string }, origin: Origin = {}) {
    const object = await this.named(name);
    expectKnown(object, 'action', action);
    const answer = await this.change(object, origin, (before) => {
      const next = outcomeOf(object, action, before);
      return [{ ...before, ...next }, next !== undefined];
    });
    return { ...(await this.statusOf(object)), applied: answer };
  }

  async set({ name, state, value }: { name: string; state?: string; value?: number }, origin: Origin = {}) {
    const object = await this.named(name);
    expectKnown(object, 'state', state);
    if (value !== undefined && !(Number.isSafeInteger(value) && value >= 0)) {
      throw new PackrunError('invalid', `The value of a sync object is a whole number from 0 on, not ${value}.`);
    }
    await this.change(object, origin, (before) => [
      { ...before, state: state ?? before.state, value: value ?? before.value },
      null,
    ]);
    return this.statusOf(object);
  }

  /** Throws unless the object exists and has the actions. */
  async check(use: SyncUse): Promise<SyncObject> {
    const object = await this.named(use.name);
    for (const action of Object.values(actionsOf(use))) expectKnown(object, 'action', action);
    return object;
  }

  /** `command` is nudged once a waiter has been admitted. With `crowded`, there is no room for a holder: ask again later. */
  async acquire(use: SyncUse, hold: Hold, command: CommandId): Promise<Admission | 'crowded'> {
    const object = await this.check(use);
    const { start } = actionsOf(use);
    const toWake = start !== undefined && (use.else ?? 'wait') === 'wait' ? command : undefined;
    const known = await this.stateOf(object);
    const standing = await this.standingOf(object, known, hold);
    if (!standing && toWake === undefined && known.holders.length >= MOST_HOLDERS) return 'crowded';
    const admission = await this.change(object, originOf(hold, 'enter'), (before) =>
      // A wait can outlast the receipt of its entry.
      standing === 'waiting' ? [before, standing] : enter(object, before, hold, start, toWake),
    );
    if (admission !== 'waiting') return admission;
    return (await this.standingOf(object, await this.stateOf(object), hold)) ?? 'refused';
  }

  /** False if the action was not possible. The use has ended all the same. */
  async release(use: SyncUse, hold: Hold, how: 'end' | 'abort'): Promise<boolean> {
    const object = await this.find(use.name);
    if (!object) return true;
    // Uses up the id of the entry, in case a driver that has stalled is still to make it.
    const [, applied] = await Promise.all([
      this.change<Admission>(object, originOf(hold, 'enter'), (before) => [before, 'refused']),
      this.change(object, originOf(hold, 'leave'), (before) => leave(object, before, hold, actionsOf(use)[how])),
    ]);
    return applied;
  }

  /** Brings an object in line with its new declaration, which may admit waiters. */
  async redeclare(object: SyncObject): Promise<void> {
    const { states, initial } = rulesOf(object);
    const places = object.mutex ? 1 : object.semaphore;
    await this.change(object, {}, (before) => {
      const kept = states.includes(before.state) ? before.state : initial.state;
      return [{ ...before, state: places === undefined ? kept : states[Number(before.value >= places)]! }, null];
    });
  }

  async clear(name: string): Promise<void> {
    await this.context.ledger.change<SyncState, null>(this.placeOf(name), undefined, (state) => {
      const [user] = [...(state?.holders ?? []), ...(state?.waiters ?? [])];
      if (!user) return [undefined, null];
      throw new PackrunError('conflict', `Run ${user[0]} uses the sync object "${name}". Wait for it, or cancel it.`);
    });
  }

  private async change<Answer>(
    object: SyncObject,
    { id, isCommand }: Origin,
    change: (state: SyncState) => [SyncState, Answer],
  ): Promise<Answer> {
    const step = async (stored: SyncState | undefined): Promise<[SyncState, { answer: Answer; served: Served[] }]> => {
      const [changed, answer] = change(stored ?? initialState(object));
      const [state, served] = await this.serveWaiters(object, changed);
      return [state, { answer, served }];
    };
    // Nobody may be left to wake the waiters after the write, so they are first told to look again by themselves.
    if (!isCommand) await this.wake((await step(await this.stateOf(object)))[1].served, SECOND_LOOK_MS);
    const { answer, served } = await this.context.ledger.change(this.placeOf(object.name), id, step);
    await this.wake(served, 0);
    return answer;
  }

  private async serveWaiters(object: SyncObject, changed: SyncState): Promise<[SyncState, Served[]]> {
    const readers = new Map<string, AsyncGenerator<Waiter, void>>();
    const served: Served[] = [];
    for (let state = changed; ;) {
      const queue = queueToRead(state);
      if (queue) {
        const [action] = queue;
        if (!readers.has(action)) readers.set(action, this.itemsOf(object.name).read(state, queue));
        state = moveUp(state, action, await take(readers.get(action)!, FRONT));
        continue;
      }
      const next = serveNext(object, state);
      if (!next) return [state, served];
      const [after, [runId, hold, acquire]] = next;
      state = after;
      served.push([runId, hold, acquire]);
    }
  }

  private async wake(waiters: Served[], afterMs: number): Promise<void> {
    const { namespace } = this.context.declared;
    await Promise.all(waiters.map(([runId, , id]) => this.context.driver.remind({ namespace, runId, id }, afterMs)));
  }

  private async statusOf(object: SyncObject): Promise<SyncStatus> {
    const { name } = object;
    const known = await this.stateOf(object);
    const { state, value, holders, overflow } = known;
    const behind = (overflow?.queues ?? []).map((queue) => take(this.itemsOf(name).read(known, queue), Infinity));
    const waiters = inOrder(known.waiters.concat(...(await Promise.all(behind))));
    return { name, state, value, holders: holders.map(([id]) => id), waiters: waiters.map(([id]) => id) };
  }

  private async standingOf(object: SyncObject, state: SyncState, hold: Hold): Promise<Admission | undefined> {
    const standing = standingOf(state, hold);
    if (standing || !state.overflow?.queues.length) return standing;
    return (await this.itemsOf(object.name).has(hold)) ? 'waiting' : undefined;
  }

  private async stateOf(object: SyncObject): Promise<SyncState> {
    return (await this.context.ledger.read<SyncState>(this.placeOf(object.name))) ?? initialState(object);
  }

  private async find(name: string): Promise<SyncObject | undefined> {
    return name.startsWith(SCHEDULE_MUTEX) ? { name, mutex: true } : this.context.declared.find<SyncSpec>('sync', name);
  }

  private async named(name: string): Promise<SyncObject> {
    return (await this.find(name)) ?? this.context.declared.get<SyncSpec>('sync', name);
  }

  private placeOf(name: string): Place {
    const catchUp = (state: SyncState) => this.itemsOf(name).catchUp(state);
    return { namespace: this.context.namespace, partition: syncPartition(name), key: 'state', catchUp };
  }

  private itemsOf(name: string): WaiterItems {
    const { store, clock, namespace } = this.context;
    return new WaiterItems(store, clock, waiterPartition(namespace, name));
  }
}

/** Leaves the reader open. */
async function take(reader: AsyncIterator<Waiter, void>, most: number): Promise<Waiter[]> {
  const taken: Waiter[] = [];
  while (taken.length < most) {
    const next = await reader.next();
    if (next.done) break;
    taken.push(next.value);
  }
  return taken;
}

function originOf([runId, hold]: Hold, what: string): Origin {
  return { id: `${runId}:${hold} ${what}`, isCommand: true };
}
