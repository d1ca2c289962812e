import { sleep } from '../base/clock.ts';
import { PackrunError, messageOf } from '../base/errors.ts';
import { announce, settle } from './storage/aftermath.ts';
import { commit, newStamp } from './storage/commit.ts';
import { Decision, InterpreterThrew } from './decision.ts';
import { Draft } from './state/draft.ts';
import { HandOvers, backOffMs, type HandOver } from './hand-overs.ts';
import { isReply, type Deferral, type Reply } from './handler.ts';
import { Journal } from './storage/journal.ts';
import { release, releaseAbandoned, takeDue, updateLeases } from './leases.ts';
import type { RunMeta } from './records.ts';
import type { RunState } from './state/run-state.ts';
import { SWEEP_INTERVAL_MS, type CompiledPlan, type DriverContext } from './settings.ts';
import { toMessage } from './wake-ups.ts';

/** Something to apply to a run. It is applied again, to the newer state, whenever its commit loses. */
export interface Task {
  apply?: (decision: Decision) => void | Promise<void>;
  /** The state to begin with, for the task that starts the run. */
  creates?: RunState;
  /** The plan to interpret it with, if not the run's own. */
  plan?: string;
  /** Someone waits for this task. Any other is kept until it is committed. */
  caller?: { resolve(state: RunState | undefined): void; reject(error: unknown): void };
}

export interface ActorOwner {
  readonly context: DriverContext;
  /** Whether commands may be taken now. */
  readonly isTaking: boolean;
  /** Keeps the driver from counting as idle until the work is done, and reports its failure. */
  inBackground(what: string, work: Promise<unknown>): void;
  committed(actor: RunActor, state: RunState): void;
  retired(actor: RunActor, state: RunState | undefined): void;
}

/** Drives one run in one process, for as long as it has work here. Tasks that queue up share the next commit. */
export class RunActor {
  /** The observers may not have heard of the run's start. */
  owesAnnouncement = false;
  /** The observers may not have heard of the run's end. */
  owesSettlement = false;
  /** No other message is known to be on its way for the run's next timer. */
  owesWakeUp = false;
  /** Only stores the run, even if the driver is taking. */
  onlyStores = false;
  private readonly context: DriverContext;
  private readonly onRetired: (() => void)[] = [];
  private hasRetired = false;
  private readonly handOvers: HandOvers;
  private tasks: Task[] = [];
  private compiled?: { plan: string; as: CompiledPlan };
  private isBehind = true;
  private isPumping = false;
  private isLeaving = false;
  private failures = 0;
  private timer?: { at: number; cancel(): void };

  constructor(
    readonly journal: Journal,
    private readonly owner: ActorOwner,
    private state: RunState | undefined,
  ) {
    this.context = owner.context;
    this.handOvers = new HandOvers(journal.address, this.context, (handOver, answer) => this.answer(handOver, answer));
  }

  /** Resolves with the state once the task is committed, or with nothing if there is no such run. */
  request(task: Task): Promise<RunState | undefined> {
    if (!task.creates) this.isBehind = true;
    return new Promise((resolve, reject) => this.submit({ ...task, caller: { resolve, reject } }));
  }

  get retirement(): Promise<void> {
    return this.hasRetired ? Promise.resolve() : new Promise((resolve) => this.onRetired.push(resolve));
  }

  /** Looks at the run again, with nothing to apply. */
  poke(): void {
    this.isBehind = true;
    this.submit({});
  }

  /** Aborts what is under way, and leaves it for another driver. */
  leave(): void {
    this.isLeaving = true;
    this.handOvers.abortAll();
    this.submit({});
  }

  private answer({ id, round, command }: HandOver, answer: Reply | Deferral | undefined): void {
    this.submit({
      apply(decision) {
        if (!answer || command.cancelled) return decision.draft.commands.delete(String(id));
        // An answer from outside was acknowledged, so it outranks what the handler concluded without it.
        const isOutdated = !command.answer && decision.draft.commands.get(String(id))?.answer;
        if (isOutdated) return decision.defer(id, round, { until: decision.now });
        return isReply(answer) ? decision.reply(id, answer) : decision.defer(id, round, answer);
      },
    });
  }

  private submit(task: Task): void {
    this.tasks.push(task);
    if (this.isPumping) return;
    this.isPumping = true;
    void this.pump();
  }

  private get isTaking(): boolean {
    return this.owner.isTaking && !this.isLeaving && !this.onlyStores;
  }

  private async pump(): Promise<void> {
    // Lets the replies of one trip to a worker gather.
    await Promise.resolve();
    do {
      while (this.tasks.length > 0) {
        const batch = this.tasks;
        this.tasks = [];
        try {
          await this.process(batch);
          this.failures = 0;
        } catch (error) {
          await this.recover(batch, error);
        }
      }
      if (this.scheduleNextLook()) return void (this.isPumping = false);
      await this.rest().catch((error) => this.context.warn(`The sweep will take up run ${this.runId}`, error));
    } while (this.tasks.length > 0);
    this.timer?.cancel();
    this.hasRetired = true;
    this.owner.retired(this, this.state);
    for (const resolve of this.onRetired) resolve();
  }

  private async process(batch: Task[]): Promise<void> {
    const thrown = new Map<string, unknown>();
    for (;;) {
      const creation = batch.find((task) => task.creates);
      // A new run is committed without a read: if its id is taken, the condition tells.
      if (creation?.creates && (this.state?.seq ?? -1) < 0) this.state = creation.creates;
      else if (this.isBehind) await this.catchUp();
      const { state } = this;
      if (!state) return batch.forEach((task) => task.caller?.resolve(undefined));

      const draft = await this.decide(state, batch, thrown);
      if (!draft) continue;
      if (!draft.isEmpty) {
        const { won, obsolete } = await commit(draft, this.journal, this.context);
        if (obsolete) {
          const removal = this.context.platform.store.delete(
            this.journal.partition,
            obsolete.key,
            undefined,
            'redoable',
          );
          this.owner.inBackground('remove a marker', removal);
        }
        this.isBehind ||= !won;
        if (!won) {
          if (creation) creation.creates = undefined;
          continue;
        }
        this.afterCommit(draft);
      }
      if (this.owesAnnouncement) await this.announce(state, batch);
      else for (const task of batch) task.caller?.resolve(state);
      return;
    }
  }

  private async catchUp(): Promise<void> {
    this.isBehind = false;
    if (this.state && this.state.seq >= 0) await this.journal.catchUp(this.state);
    else this.state = await this.journal.load();
    if (this.state && (await this.mayBePartlyDeleted(this.state.meta))) this.state = undefined;
    if (!this.state) this.handOvers.abortAll();
    else if (!this.isLeaving) this.handOvers.align(this.state);
  }

  /** What a reader finds of a run that is being deleted can look like a run under way. */
  private async mayBePartlyDeleted({ expiresAt, startedAt }: RunMeta): Promise<boolean> {
    const { clock, settings } = this.context;
    if (expiresAt !== undefined) return expiresAt <= clock.now();
    // No younger run can have expired, even by another driver's clock, so most runs are spared the read.
    return clock.now() > startedAt + settings.retentionMs / 2 && (await this.journal.isPurged());
  }

  /** Gives nothing if the draft was spoilt, having set aside what spoilt it. */
  private async decide(state: RunState, batch: Task[], thrown: Map<string, unknown>): Promise<Draft | undefined> {
    const { context, journal } = this;
    const plan = batch.find((task) => task.plan)?.plan ?? state.meta.plan;
    if (this.compiled?.plan !== plan) {
      this.compiled = { plan, as: await context.compiled(journal.address.namespace, plan) };
    }
    const draft = new Draft(state, context.clock.now());
    const decision = new Decision(draft, journal.address, this.compiled.as, context, thrown);
    let current: Task | undefined;
    try {
      for (current of batch) await current.apply?.(decision);
      current = undefined;
      if (this.isLeaving) release(draft, context.id);
      if (this.isTaking) {
        if (releaseAbandoned(draft, context)) this.owesAnnouncement = true;
        if (draft.held.size > 0) await decision.releaseHeld();
        // Timers go first, or a loop without end would keep its own timeout from firing.
        await takeDue(decision);
        if (draft.meta.continues) {
          await decision.resumeWork();
          await takeDue(decision);
        }
      } else {
        await decision.deliverReady();
      }
    } catch (error) {
      if (error instanceof InterpreterThrew) thrown.set(error.eventKey, error.cause);
      else if (current?.caller) batch.splice(batch.indexOf(current), 1)[0]?.caller?.reject(error);
      else throw error;
      return undefined;
    }
    await decision.prepareCommands();
    updateLeases(draft, context);
    if (draft.seq === 0 || draft.meta.restarts > state.meta.restarts) this.owesAnnouncement = true;
    return draft;
  }

  private afterCommit({ state, seq, commands }: Draft): void {
    if (seq === 0) this.isBehind = false;
    this.owesWakeUp = true;
    this.owesSettlement = state.isDone;
    if (!this.isLeaving) this.handOvers.align(state, commands.changes.keys());
    if (Journal.wantsSnapshot(state)) {
      this.owner.inBackground('write a snapshot', this.journal.snapshot(state, newStamp(this.context)));
    }
    this.owner.committed(this, state);
  }

  /** Whoever started a run finds it in the list. Its commands are under way meanwhile. */
  private async announce(state: RunState, batch: Task[]): Promise<void> {
    try {
      if (!state.meta.outcome) {
        await announce(this.journal, state.meta, this.context);
      } else if (state.seq === 0 && state.isDone && this.owesSettlement) {
        // It has ended in its first commit, so it is listed only once.
        await settle(this.journal, state.meta, this.context);
        this.owesSettlement = false;
      }
      this.owesAnnouncement = false;
    } catch (error) {
      this.context.warn(`Run ${this.runId} is not yet listed`, error);
    }
    for (const task of batch) task.caller?.resolve(state);
  }

  /** Callers hear of a fault at once. Answers of handlers are work that is done, so they are kept. */
  private async recover(batch: Task[], error: unknown): Promise<void> {
    this.isBehind = true;
    if (this.state?.seq === -1) this.state = undefined;
    const fault = error instanceof PackrunError ? error : unavailable(error);
    for (const task of batch) task.caller?.reject(fault);
    const answers = batch.filter((task) => !task.caller && task.apply);
    if (this.isLeaving || (answers.length === 0 && this.handOvers.size === 0)) {
      // What is known of the run may be stale. Its marker brings a driver back.
      this.state = undefined;
      if (!batch.some((task) => task.caller)) this.context.warn(`The sweep will take up run ${this.runId}`, error);
      return;
    }
    this.context.warn(`Run ${this.runId} waits until its step can be stored`, error);
    this.tasks.unshift(...answers, {});
    await sleep(this.context.clock, backOffMs(this.failures++, this.context.random()));
  }

  /** False if there is nothing to stay for. */
  private scheduleNextLook(): boolean {
    const { clock, settings } = this.context;
    const now = clock.now();
    const dueAt = (this.isTaking && this.state?.nextDueAt(now)) || Infinity;
    if (this.handOvers.size === 0 && dueAt > now + settings.lingerMs) return false;

    const at = Math.min(dueAt, now + settings.pollMs);
    if ((this.timer?.at ?? Infinity) <= at) return true;
    this.timer?.cancel();
    const cancel = clock.after(at - now, () => {
      this.timer = undefined;
      this.poke();
    });
    this.timer = { at, cancel };
    return true;
  }

  private async rest(): Promise<void> {
    const { state, context, journal, owesSettlement, owesWakeUp } = this;
    this.owesSettlement = this.owesWakeUp = false;
    if (!state || state.seq < 0) return;
    if (state.isDone) return owesSettlement && !state.meta.expired ? settle(journal, state.meta, context) : undefined;

    const now = context.clock.now();
    const at = state.nextDueAt(now);
    // A later time is left to the sweep, which sees the marker coming.
    if (at === undefined || !owesWakeUp || at > now + 2 * SWEEP_INTERVAL_MS + context.settings.leaseMs) return;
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
