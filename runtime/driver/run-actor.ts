import type { Awaitable } from '../base/awaitable.ts';
import { backOffMs } from '../base/back-off.ts';
import { sleep } from '../base/clock.ts';
import { messageOf, PackrunError } from '../base/errors.ts';
import { extended } from '../base/extended.ts';
import type { Backlog, Release } from './admission/backlog.ts';
import { Places } from './admission/places.ts';
import { Dispatches, type ActiveDispatch, type Listener } from './dispatches.ts';
import { IN_MEMORY, recordFailedHandler, TurnFailed } from './faults.ts';
import { isReply, type Deferral, type Reply } from './handler.ts';
import type { Marker, RunAddress, RunMeta } from './records.ts';
import { TurnScheduler } from './scheduler.ts';
import { SWEEP_INTERVAL_MS, type CompiledPlan, type DriverContext } from './settings.ts';
import { updateStage } from './stages.ts';
import type { Draft } from './state/draft.ts';
import type { RunState } from './state/run-state.ts';
import { commit, newStamp } from './storage/commit.ts';
import { Journal } from './storage/journal.ts';
import { announce, settle, tellStage } from './storage/lifecycle-hooks.ts';
import { decide, type Batch, type TurnTaker, type Update } from './turn.ts';
import { toMessage } from './wake-ups.ts';

export interface ActorOwner {
  readonly context: DriverContext;
  readonly backlog: Backlog;
  /** Whether commands may be taken now. */
  readonly isTaking: boolean;
  /** Keeps the driver from counting as idle until the work is done, and reports its failure. */
  inBackground(what: string, work: Promise<unknown>): void;
  committed(actor: RunActor, state: RunState): void;
  retired(actor: RunActor, state: RunState | undefined): void;
}

/** Drives one run in one process, for as long as it has work here. Tasks that queue up share the next commit. */
export class RunActor implements Listener, TurnTaker {
  /** The observers may not have heard of the run's start. */
  owesAnnouncement = false;
  /** The observers may not have heard of its stage. */
  owesStage = false;
  /** The observers may not have heard of the run's end. */
  owesSettlement = false;
  /** No other message is known to be on its way for the run's next timer. */
  owesWakeUp = false;
  /** Only stores the run, even if the driver is taking. */
  onlyStores = false;
  isLeaving = false;
  readonly context: DriverContext;
  readonly places: Places;
  private readonly onRetired: (() => void)[] = [];
  private hasRetired = false;
  private readonly dispatches: Dispatches;
  private updates: Update[] = [];
  private program?: { plan: string; compiled: CompiledPlan };
  private isBehind = true;
  /** `foreignWrites` as of its last poll, or its first read. */
  private polledAt?: number;
  private isPumping = false;
  private failures = 0;
  /** Whether the observers have heard of its stage. The run does not wait for that, but its markers and its callers do. */
  private isStageTold?: Promise<boolean>;
  private scheduler?: TurnScheduler;
  private timer?: { at: number; cancel(): void };

  constructor(
    readonly journal: Journal,
    private readonly owner: ActorOwner,
    private state: RunState | undefined,
  ) {
    this.context = owner.context;
    this.polledAt = this.context.foreignWrites?.();
    this.places = new Places(journal.address, owner.backlog, this.context.id);
    this.dispatches = new Dispatches(journal.address, this.context, this);
  }

  get address(): RunAddress {
    return this.journal.address;
  }

  /** Resolves with the state once the update is committed, or with nothing if there is no such run. */
  request(update: Update): Promise<RunState | undefined> {
    if (!update.creates) this.isBehind = true;
    return new Promise((resolve, reject) => this.submit(extended(update, { caller: { resolve, reject } })));
  }

  get retirement(): Promise<void> {
    return this.hasRetired ? Promise.resolve() : new Promise((resolve) => this.onRetired.push(resolve));
  }

  /** Looks at the run again, with nothing to apply. */
  poke(): void {
    this.isBehind = true;
    this.submit({ interrupts: !this.owner.isTaking });
  }

  /** Has the run use a place that it has waited for. */
  grant(place: Release): void {
    this.places.grant(place);
    this.submit({});
  }

  /** Aborts what is under way, and leaves it for another driver. */
  leave(): void {
    this.isLeaving = true;
    this.dispatches.abortAll();
    this.submit({ interrupts: true });
  }

  answered({ id, round, command, isForeseen }: ActiveDispatch, answer: Reply | Deferral | undefined): void {
    if (isForeseen && answer && !isReply(answer) && answer.until === command.dueAt) return this.submit({});
    this.submit({
      apply(decision) {
        const open = decision.draft.commands.get(String(id));
        // A restart has issued it again since.
        if (open?.attempt !== command.attempt) return;
        if (!answer || command.cancelled) return decision.draft.commands.delete(String(id));
        // A message from outside was acknowledged, so it outranks what the handler concluded without it.
        const isOutdated = !command.answer && open?.answer;
        if (!isOutdated && isReply(answer)) return decision.reply(id, answer);
        const isCurrent =
          open?.round === round && (isForeseen ? open.dueAt === command.dueAt : open.holder !== undefined);
        if (isCurrent) decision.defer(id, isOutdated || isReply(answer) ? { until: decision.now } : answer);
      },
    });
  }

  failed(dispatch: ActiveDispatch, error: unknown): void {
    this.submit({ apply: ({ draft }) => recordFailedHandler(draft, dispatch, error, this.context) });
  }

  dropped(id: string): void {
    this.places.release(id);
  }

  compiled(plan: string): Awaitable<CompiledPlan> {
    if (this.program?.plan === plan) return this.program.compiled;
    const loading = this.context.compiled(this.address.namespace, plan);
    return loading.then((compiled) => (this.program = { plan, compiled }).compiled);
  }

  newScheduler(batch: Batch, isFirstTurn: boolean): TurnScheduler | undefined {
    const { offload, clock } = this.context;
    if (!offload) return undefined;
    // What a turn that holds its events still computes is a restart or a skip, and those cannot be put off.
    if (batch.holdsEvents) return new TurnScheduler(offload, clock, true);
    // A long expression is for a driver that takes the run, and only once that is stored and can be cancelled.
    this.scheduler = new TurnScheduler(offload, clock, this.isTaking && !isFirstTurn);
    const interrupts = (update: Update) => update.interrupts;
    if (this.isLeaving || batch.updates.some(interrupts) || this.updates.some(interrupts)) this.scheduler.interrupt();
    return this.scheduler;
  }

  postpone(updates: Update[]): void {
    this.updates = updates.concat(this.updates);
  }

  private submit(update: Update): void {
    this.updates.push(update);
    if (update.interrupts) this.scheduler?.interrupt();
    if (this.isPumping) return;
    this.isPumping = true;
    void this.pump();
  }

  get isTaking(): boolean {
    return this.owner.isTaking && !this.isLeaving && !this.onlyStores;
  }

  private async pump(): Promise<void> {
    // Lets the replies of one trip to a worker gather.
    await Promise.resolve();
    do {
      while (this.updates.length > 0) {
        const batch = this.updates;
        this.updates = [];
        try {
          await this.process(batch);
          this.failures = 0;
          this.places.settle(this.state, this.isTaking, this.context.clock.now());
        } catch (error) {
          this.places.abandon();
          await this.recover(batch, error);
        }
      }
      if (this.scheduleNextLook()) return void (this.isPumping = false);
      await this.rest().catch((error) => this.context.warn(`The sweep will take up run ${this.runId}`, error));
    } while (this.updates.length > 0);
    this.timer?.cancel();
    this.hasRetired = true;
    this.owner.retired(this, this.state);
    for (const resolve of this.onRetired) resolve();
  }

  private async process(updates: Update[]): Promise<void> {
    const batch: Batch = { updates, thrown: new Map() };
    for (;;) {
      const creation = updates.find((update) => update.creates);
      // A new run is committed without a read: if its id is taken, the condition tells.
      if (creation?.creates && (this.state?.seq ?? -1) < 0) {
        this.state = creation.creates;
        this.state.epoch = this.context.storeEpoch?.();
        this.isBehind = false;
      } else if (this.isBehind || this.isOfFormerEpoch) await this.catchUp();
      const { state } = this;
      if (!state) return updates.forEach((update) => update.caller?.resolve(undefined));

      try {
        const decided = await decide(state, batch, this);
        if (!decided) continue;
        const { draft, tookOver } = decided;
        if (tookOver || draft.seq === 0 || draft.meta.restarts > state.meta.restarts)
          this.owesAnnouncement = this.owesStage = true;
        if (!draft.isEmpty && !(await this.commit(draft))) {
          if (creation) creation.creates = undefined;
          continue;
        }
        if (draft.isForNewer) this.leaveToNewer();
      } catch (error) {
        if (!(error instanceof TurnFailed)) throw error;
        // A start or a restart is refused. A run under way keeps its events, and tries again later.
        if (batch.failed || state.seq < 0 || state.meta.outcome) throw error.cause;
        this.context.warn(`Run ${this.runId} could not take its next step`, error.cause);
        batch.failed = error;
        continue;
      }
      this.tellStage(state);
      if (this.owesAnnouncement) await this.announce(state);
      for (const { caller } of updates) {
        if (caller && this.isStageTold) void this.isStageTold.then(() => caller.resolve(state));
        else caller?.resolve(state);
      }
      return;
    }
  }

  /** It still finishes what it holds, so the wake-up cannot wait until it rests. */
  private leaveToNewer(): void {
    this.onlyStores = true;
    const sending = this.context.platform.queue.send([toMessage(this.address, 0)]);
    this.owner.inBackground(`leave run ${this.runId} to a newer server`, sending);
  }

  /** False if another writer was first. */
  private async commit(draft: Draft): Promise<boolean> {
    const beginsStage = updateStage(draft, this.owner.backlog.isLong);
    // After a rejection, it may have been written. A commit after the end replaces the marker that stood for that.
    this.owesStage ||= beginsStage || draft.state.meta.outcome !== undefined;
    const { won, obsolete } = await commit(draft, this.journal, this.context, beginsStage);
    if (won) this.afterCommit(draft);
    else this.isBehind = true;
    if (obsolete.length > 0) this.owner.inBackground('remove a marker', this.remove(obsolete));
    return won;
  }

  private async remove(markers: Marker[]): Promise<void> {
    const { isStageTold, context, journal } = this;
    if (isStageTold && !(await isStageTold)) return;
    for (const { key } of markers) await context.platform.store.delete(journal.partition, key, undefined, 'redoable');
  }

  private get isOfFormerEpoch(): boolean {
    return this.state !== undefined && this.state.epoch !== this.context.storeEpoch?.();
  }

  private async catchUp(): Promise<void> {
    this.isBehind = false;
    if (this.state && this.state.seq >= 0 && !this.isOfFormerEpoch) await this.journal.catchUp(this.state);
    else this.state = await this.journal.load(this.context.storeEpoch?.());
    if (this.state && (await this.mayBePartlyDeleted(this.state.meta))) this.state = undefined;
    if (!this.state) this.dispatches.abortAll();
    else if (!this.isLeaving) this.dispatches.align(this.state);
  }

  /** What a reader finds of a run that is being deleted can look like a run under way. */
  private async mayBePartlyDeleted({ expiresAt, startedAt }: RunMeta): Promise<boolean> {
    const { clock, settings } = this.context;
    if (expiresAt !== undefined) return expiresAt <= clock.now();
    // No younger run can have expired, even by another driver's clock, so most runs are spared the read.
    return clock.now() > startedAt + settings.retentionMs / 2 && (await this.journal.isPurged());
  }

  private afterCommit({ state, commands, foreseen }: Draft): void {
    this.owesWakeUp = true;
    this.owesSettlement = state.isDone;
    if (!this.isLeaving) this.dispatches.align(state, commands.changes.keys());
    for (const id of foreseen) this.dispatches.send(state, id);
    this.tellStage(state);
    if (Journal.wantsSnapshot(state)) {
      this.owner.inBackground('write a snapshot', this.journal.snapshot(state, newStamp(this.context)));
    }
    this.owner.committed(this, state);
  }

  private tellStage({ meta, seq }: RunState): void {
    if (!this.owesStage || seq < 0) return;
    this.owesStage = false;
    if (meta.expired) return;
    const telling = tellStage(this.journal, meta, this.context);
    this.owner.inBackground(`list run ${this.runId}`, telling);
    this.isStageTold = telling.then(
      () => true,
      () => {
        this.owesStage = true;
        return false;
      },
    );
  }

  private async announce(state: RunState): Promise<void> {
    try {
      if (!state.meta.outcome) await announce(this.journal, state.meta, this.context);
      this.owesAnnouncement = false;
    } catch (error) {
      this.context.warn(`Run ${this.runId} is not yet counted in its tree`, error);
    }
  }

  /** Callers hear of a fault at once. Answers of handlers are work that is done, so they are kept. */
  private async recover(batch: Update[], error: unknown): Promise<void> {
    this.isBehind = true;
    if (this.state?.seq === -1) this.state = undefined;
    const fault = error instanceof PackrunError ? error : unavailable(error);
    for (const update of batch) update.caller?.reject(fault);
    const answers = batch.filter((update) => !update.caller && update.apply);
    if (this.isLeaving || (answers.length === 0 && this.dispatches.size === 0)) {
      // What is known of the run may be stale. Its marker brings a driver back.
      this.state = undefined;
      if (!batch.some((update) => update.caller)) this.context.warn(`The sweep will take up run ${this.runId}`, error);
      return;
    }
    this.context.warn(`Run ${this.runId} waits until its step can be stored`, error);
    this.postpone([...answers, {}]);
    await sleep(this.context.clock, backOffMs(IN_MEMORY, this.failures++, this.context.random()));
  }

  /** False if there is nothing to stay for. */
  private scheduleNextLook(): boolean {
    const { clock, settings } = this.context;
    const now = clock.now();
    const dueAt = (this.isTaking && this.state?.nextDueAt(now)) || Infinity;
    if (this.dispatches.size === 0 && dueAt > now + settings.lingerMs) return false;

    const at = Math.min(dueAt, now + settings.pollMs);
    if ((this.timer?.at ?? Infinity) <= at) return true;
    this.timer?.cancel();
    const cancel = clock.after(at - now, () => {
      this.timer = undefined;
      if (at === dueAt || !this.isKnownUnchanged() || !this.scheduleNextLook()) this.poke();
    });
    this.timer = { at, cancel };
    return true;
  }

  /** Whether a poll would find nothing to do. If not, one must follow. */
  private isKnownUnchanged(): boolean {
    const { clock, settings, id, foreignWrites } = this.context;
    const before = this.polledAt;
    this.polledAt = foreignWrites?.();
    const leftMs = (this.state?.meta.leases?.[id] ?? 0) - clock.now();
    return (
      before !== undefined && before === this.polledAt && leftMs > settings.leaseMs / 2 && leftMs <= settings.leaseMs
    );
  }

  private async rest(): Promise<void> {
    const { state, context, journal, owesSettlement, owesWakeUp } = this;
    this.owesSettlement = this.owesWakeUp = false;
    if (!state || state.seq < 0) return;
    if (state.isDone)
      return owesSettlement && !state.meta.expired ? settle(journal, state.meta, context, this.isStageTold) : undefined;

    const now = context.clock.now();
    // A driver that does not take the run has not put it in line.
    const at = !this.isTaking && state.awaitsRoom ? now : state.nextDueAt(now);
    // A later time is left to the sweep, which sees the marker coming.
    if (at === undefined || !owesWakeUp || at > now + 2 * SWEEP_INTERVAL_MS + context.settings.leaseMs) return;
    // Or the driver that takes it up could remove the entry of this stage before it is there.
    if (!this.isTaking) await this.isStageTold;
    await context.platform.queue.send([toMessage({ ...journal.address, at }, at - now)]);
  }

  private get runId(): string {
    return this.journal.address.runId;
  }
}

function unavailable(cause: unknown): PackrunError {
  const message = `The store failed, so the request may or may not have taken effect: ${messageOf(cause)}`;
  return new PackrunError('unavailable', message, { cause });
}
