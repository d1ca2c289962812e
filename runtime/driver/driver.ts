import { randomBytes, randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { systemClock } from '../base/clock.ts';
import { glimpseOf } from '../base/glimpse.ts';
import type { Json } from '../base/json.ts';
import { warn } from '../base/log.ts';
import type { DueItem } from '../platform/ports.ts';
import { Backlog, type BacklogOwner, type BacklogStatus, type Release } from './admission/backlog.ts';
import { ringAlarm, setAlarm } from './alarms.ts';
import { applyControl, deliver, nudge, type Control, type Receipt } from './controls.ts';
import type { CommandAddress, Reply } from './handler.ts';
import { readHistory, type HistoryRecord } from './history.ts';
import { JOURNAL_FORMAT, type RunAddress, type RunMeta, type RunOrigin } from './records.ts';
import { takeReport } from './reports.ts';
import { Pacer } from './pacer.ts';
import { RunActor, type ActorOwner } from './run-actor.ts';
import { summarize, type RunSummary } from './run-summary.ts';
import { DEFAULT_SETTINGS, type DriverContext, type DriverOptions } from './settings.ts';
import { RunState } from './state/run-state.ts';
import { addressOf, Journal, partitionOf } from './storage/journal.ts';
import { expiryOf, tellReopening } from './storage/lifecycle-hooks.ts';
import { BLOBS_MARKER_KEY, isExpiryMarker } from './storage/markers.ts';
import { initialExpiry } from './storage/self-expiry.ts';
import { sweep, type SweepOptions } from './sweep.ts';
import type { Update } from './turn.ts';
import { parseMessage, toMessage } from './wake-ups.ts';
import { followWakeUp } from './waking.ts';

export interface NewRun extends RunAddress, RunOrigin {
  input: Json;
  /** Leaves its first step to whichever driver receives its wake-up. */
  onlyStore?: boolean;
  /** For a run that a control starts. */
  receipt?: Receipt;
}

/** The driver as all others see it. */
export type DriverApi = Omit<Driver, keyof ActorOwner | keyof BacklogOwner>;

/** What has become of a command. `paused` is one that waits in a suspended run. */
export type CommandStatus = 'open' | 'paused' | 'closed';

const DELETED_AT_ONCE = 100;
/** Of a longer backlog, the rest is left to the sweep. */
const MOST_HANDED_BACK = 1000;

/** Commits runs, hands their commands to handlers, and keeps their timers. Any number of drivers may share a store. */
export class Driver implements ActorOwner, BacklogOwner {
  readonly context: DriverContext;
  readonly backlog: Backlog;
  private readonly actors = new Map<string, RunActor>();
  /** A state is either here or with its actor. Readers have their own, since they do not take turns. */
  private readonly resting: LRUCache<string, RunState>;
  private readonly beingRead: LRUCache<string, RunState>;
  private readonly watchers = new Map<string, Set<(summary: RunSummary) => void>>();
  private backgroundWork = 0;
  private idleWaiters: (() => void)[] = [];
  private drains = 0;
  private isRetired = false;

  private readonly starts = new Pacer();

  constructor({ handlers, settings, ...options }: DriverOptions) {
    const clock = options.clock ?? systemClock;
    this.context = {
      platform: options.platform,
      compiled: (namespace, plan) => options.compiled(namespace, plan),
      handlers: new Map(handlers.toReversed().map((handler) => [handler.name, handler])),
      fixedResults: options.fixedResults ?? new Map(),
      observers: options.observers ?? [],
      onAlarm: options.onAlarm ?? (async () => undefined),
      settings: { ...DEFAULT_SETTINGS, ...settings },
      passive: options.passive ?? false,
      id: options.id ?? newDriverId(),
      isGone: options.isGone ?? (() => false),
      isCutOff: options.isCutOff ?? (() => false),
      hasNewerPeer: options.hasNewerPeer,
      storeEpoch: options.storeEpoch,
      extendsLeases: options.extendsLeases ?? (() => false),
      foreignWrites: options.foreignWrites,
      offload: options.offload,
      clock,
      random: options.random ?? Math.random,
      uuid: options.uuid ?? randomUUID,
      warn: options.warn ?? warn,
    };
    this.backlog = new Backlog(this, clock);
    // A kept state must not outlive its run, or a late message could commit to a journal that has expired.
    const ttl = Math.ceil(Math.min(60_000, this.context.settings.retentionMs / 2));
    const perf = { now: () => clock.now() };
    this.resting = new LRUCache({ max: 200, ttl, ttlResolution: 0, perf });
    this.beingRead = new LRUCache({ max: 200, ttl, ttlResolution: 0, perf });
  }

  get id(): string {
    return this.context.id;
  }

  get isTaking(): boolean {
    return !this.context.passive && this.drains === 0 && !this.isRetired && !this.context.isCutOff();
  }

  /** Does nothing to a run that exists. */
  async start({ namespace, runId, input, onlyStore, receipt, ...origin }: NewRun): Promise<RunSummary> {
    // Only where other work shares the event loop, and the clock is the real one.
    const pause = this.context.offload && this.starts.wait();
    if (pause) await pause;
    const startedAt = this.context.clock.now();
    const counters = { restarts: 0, nextId: 1, spent: 0 };
    const expiresAt = initialExpiry(startedAt, this.context);
    const glimpse = origin.isInternal ? undefined : glimpseOf(input);
    const summary = await this.submit(
      { namespace, runId },
      {
        creates: new RunState({ format: JOURNAL_FORMAT, ...origin, startedAt, ...counters, expiresAt, glimpse }),
        apply({ draft }) {
          if (draft.seq > 0 || draft.held.size > 0) return;
          if (receipt) draft.receipts.set(receipt.key, receipt.fingerprint);
          draft.notes.push({ type: 'started', input });
          draft.held.set('start', { type: 'start', input });
        },
      },
      onlyStore,
    );
    return summary!;
  }

  /** Gives nothing if there is no such run. */
  async control(address: RunAddress, control: Control, receipt?: Receipt): Promise<RunSummary | undefined> {
    // A run past its expiry may be partly deleted, and must not come back to life.
    const run = await this.read(address);
    if (!run) return undefined;
    if (run.meta.outcome && (control.type === 'restart' || control.type === 'skip'))
      await tellReopening(address, run.meta, this.context);
    const interrupts = control.type === 'cancel' || control.type === 'suspend';
    return this.submit(address, { apply: (decision) => applyControl(decision, control, receipt), interrupts });
  }

  /** The run, if it has had the control with this receipt. */
  async readIfHad(address: RunAddress, { key, fingerprint }: Receipt): Promise<RunSummary | undefined> {
    const state = await this.stateOf(address);
    if (state?.tables.receipts.get(key) !== fingerprint) return undefined;
    return summarize(address.runId, state, this.context.clock.now());
  }

  async hasReceipt(address: RunAddress, key: string): Promise<boolean> {
    return (await this.stateOf(address))?.tables.receipts.has(key) ?? false;
  }

  /** Answers a command that was deferred. A repeated or late reply changes nothing. */
  async deliver({ id, ...address }: CommandAddress, reply: Reply, onlyStore?: boolean): Promise<void> {
    await this.submit(address, { apply: (decision) => deliver(decision, id, reply) }, onlyStore);
  }

  /** Passes a message about a command to its handler's `receive`. Resolves when the answer is committed. */
  report({ namespace, runId, id }: CommandAddress, message: unknown): Promise<void> {
    const request = (update: Update, onlyStore: boolean) => this.request({ namespace, runId }, update, onlyStore);
    return takeReport({ namespace, runId, id }, message, request, this.context);
  }

  /** Has a deferred command handed to its handler again at once. */
  async nudge({ namespace, runId, id }: CommandAddress): Promise<void> {
    await this.submit({ namespace, runId }, { apply: (decision) => nudge(decision, id) });
  }

  /** Like `nudge`, but leaves the run to whichever driver receives its wake-up: it is not this process's to drive. */
  async remind({ namespace, runId, id }: CommandAddress, afterMs = 0): Promise<void> {
    await this.submit({ namespace, runId }, { apply: (decision) => nudge(decision, id, afterMs) }, true);
  }

  /** Gives a run of format 1 the stage that fits its state. */
  async restage(address: RunAddress): Promise<void> {
    await this.request(
      address,
      { apply: ({ draft }) => void (draft.fence = !draft.meta.stage && !draft.meta.outcome) },
      true,
    );
  }

  async statusOf({ namespace, runId, id }: CommandAddress): Promise<CommandStatus> {
    const state = await this.request({ namespace, runId }, {}, true);
    const command = state?.tables.commands.get(String(id));
    if (!state || !command || command.cancelled) return 'closed';
    return state.meta.suspended && !command.holder ? 'paused' : 'open';
  }

  /** Has `onAlarm` called on time for an item that has just been stored with a due time. */
  setAlarm(item: DueItem): Promise<void> {
    return setAlarm(item, this.context);
  }

  /** Resolves when the message may be acknowledged. The run goes on in this process after that. */
  async receive(body: string): Promise<void> {
    const wakeUp = parseMessage(body);
    if ('alarm' in wakeUp) return ringAlarm(wakeUp.alarm, this.context);
    const address = { namespace: wakeUp.namespace, runId: wakeUp.runId };
    await followWakeUp(wakeUp, this.actorOf(address), this.context);
  }

  /** Has the run's folder of blobs deleted when it expires. Call it before the first blob is put there from outside. */
  async expectBlobs(address: RunAddress): Promise<void> {
    const dueAt = initialExpiry(this.context.clock.now(), this.context);
    if (!dueAt) return;
    await this.context.platform.store.put({ partition: partitionOf(address), key: BLOBS_MARKER_KEY, value: '', dueAt });
  }

  /** The runs that should have been woken by this time, and do not wait for room. One may come twice. */
  async *overdue(at: number): AsyncGenerator<RunAddress> {
    for await (const { partition, key } of this.context.platform.store.due(at)) {
      const address = isExpiryMarker(key) ? undefined : addressOf(partition);
      if (address && !this.backlog.find(address) && (await this.read(address))?.awaitsRoom !== true) yield address;
    }
  }

  /** Gives the number of wake-ups that it has sent. */
  sweep(options: SweepOptions = {}): Promise<number> {
    return sweep(this.context, this.backlog, options);
  }

  /** Deletes the runs whose time is up, and wakes no other. A sweep does this too, through the queue. */
  async deleteExpired(): Promise<void> {
    const { platform, clock } = this.context;
    const batch: Promise<void>[] = [];
    for await (const { partition, key, dueAt } of platform.store.due(clock.now())) {
      const address = isExpiryMarker(key) ? addressOf(partition) : undefined;
      if (!address) continue;
      const deletion = followWakeUp(
        { ...address, marker: { key, at: dueAt } },
        this.actorOf(address, true),
        this.context,
      );
      batch.push(deletion.catch((error) => this.context.warn(`Could not delete run ${address.runId}`, error)));
      if (batch.length === DELETED_AT_ONCE) await Promise.all(batch.splice(0));
    }
    await Promise.all(batch);
  }

  async read(address: RunAddress): Promise<RunSummary | undefined> {
    const state = await this.stateOf(address);
    return state && summarize(address.runId, state, this.context.clock.now());
  }

  /** The interpreter's state. It is no copy: a later read brings it up to date. */
  async inspect(address: RunAddress): Promise<{ meta: RunMeta; cells: ReadonlyMap<string, unknown> } | undefined> {
    const state = await this.stateOf(address);
    return state && { meta: state.meta, cells: state.tables.cells };
  }

  private async stateOf(address: RunAddress): Promise<RunState | undefined> {
    const journal = new Journal(this.context.platform, address);
    let state = this.beingRead.get(journal.partition);
    const epoch = this.context.storeEpoch?.();
    if (state && state.epoch === epoch) {
      await journal.catchUp(state);
    } else {
      state = await journal.load(epoch);
      if (state) this.beingRead.set(journal.partition, state);
    }
    const now = this.context.clock.now();
    if (!state || state.meta.expired) return undefined;
    const expiresAt = expiryOf(state.meta, this.context) ?? state.meta.expiresAt ?? Infinity;
    return expiresAt <= now ? undefined : state;
  }

  /** The runs of a namespace that wait for room in this process. */
  queuedIn(namespace: string, mostShown: number): BacklogStatus[] {
    return this.backlog.statusIn(namespace, mostShown);
  }

  isDriving(address: RunAddress): boolean {
    return this.actors.has(partitionOf(address));
  }

  history(address: RunAddress, cursor?: string): AsyncGenerator<HistoryRecord> {
    return readHistory(new Journal(this.context.platform, address), cursor);
  }

  /** Calls back when this driver commits the run's end. Returns a function that stops watching. */
  watch(address: RunAddress, onEnd: (summary: RunSummary) => void): () => void {
    const partition = partitionOf(address);
    const watchers = this.watchers.get(partition) ?? new Set();
    this.watchers.set(partition, watchers.add(onEnd));
    return () => {
      if (watchers.delete(onEnd) && watchers.size === 0) this.watchers.delete(partition);
    };
  }

  /** Resolves when no run has work in this process. */
  idle(): Promise<void> {
    return new Promise((resolve) => {
      this.idleWaiters.push(resolve);
      this.checkIdle();
    });
  }

  /** Takes no new command from now on. */
  retire(): void {
    this.isRetired = true;
  }

  /** Takes no new command, waits for those under way, and hands its runs back to the queue. Then it takes again. */
  async drain(graceMs = 30_000): Promise<void> {
    this.drains++;
    for (const actor of this.actors.values()) actor.poke();
    const cancel = this.context.clock.after(graceMs, () => this.actors.forEach((actor) => actor.leave()));
    this.inBackground('hand back the queued runs', this.handBack());
    await this.idle();
    cancel();
    this.drains--;
  }

  private async handBack(): Promise<void> {
    const messages = [];
    for (const { namespace, runId } of this.backlog.runs()) {
      this.backlog.remove({ namespace, runId });
      if (messages.length < MOST_HANDED_BACK) messages.push(toMessage({ namespace, runId }, 0));
    }
    if (messages.length > 0) await this.context.platform.queue.send(messages);
  }

  grant({ namespace, runId }: RunAddress, place: Release): void {
    this.actorOf({ namespace, runId }).grant(place);
  }

  inBackground(what: string, work: Promise<unknown>): void {
    this.backgroundWork++;
    void work
      .catch((error) => this.context.warn(`Could not ${what}`, error))
      .finally(() => {
        this.backgroundWork--;
        this.checkIdle();
      });
  }

  committed({ journal }: RunActor, state: RunState): void {
    const watchers = state.meta.outcome && this.watchers.get(journal.partition);
    if (!watchers) return;
    const summary = summarize(journal.address.runId, state, this.context.clock.now());
    for (const onEnd of watchers) onEnd(summary);
  }

  retired({ journal }: RunActor, state: RunState | undefined): void {
    this.actors.delete(journal.partition);
    if (state && state.seq >= 0 && !state.meta.outcome) this.resting.set(journal.partition, state);
    this.checkIdle();
  }

  private async submit(address: RunAddress, update: Update, onlyStore?: boolean): Promise<RunSummary | undefined> {
    const state = await this.request(address, update, onlyStore);
    return state && summarize(address.runId, state, this.context.clock.now());
  }

  private async request(address: RunAddress, update: Update, onlyStore?: boolean): Promise<RunState | undefined> {
    const actor = this.actorOf(address, onlyStore);
    const state = await actor.request(update);
    // A passive driver may be frozen as soon as it has answered, so its wake-up must be sent by then.
    if (this.context.passive) await actor.retirement;
    return state;
  }

  private actorOf(address: RunAddress, onlyStore = false): RunActor {
    const partition = partitionOf(address);
    let actor = this.actors.get(partition);
    if (actor) {
      actor.onlyStores &&= onlyStore;
    } else {
      actor = new RunActor(new Journal(this.context.platform, address), this, this.resting.get(partition));
      actor.onlyStores = onlyStore;
      this.resting.delete(partition);
      this.actors.set(partition, actor);
    }
    return actor;
  }

  private checkIdle(): void {
    if (this.actors.size > 0 || this.backgroundWork > 0) return;
    for (const resolve of this.idleWaiters.splice(0)) resolve();
  }
}

export function newDriverId(): string {
  return randomBytes(6).toString('hex');
}
