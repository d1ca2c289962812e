import type { Awaitable } from '../base/awaitable.ts';
import { PackrunError, messageOf } from '../base/errors.ts';
import { extended } from '../base/extended.ts';
import { LONGEST_JSON, isLongerThan, type Json } from '../base/json.ts';
import type { Draft } from './state/draft.ts';
import { TurnFailed, suspendFor } from './faults.ts';
import type { CommandScope, Deferral, Reply } from './handler.ts';
import {
  failureAt,
  type Cells,
  type Command,
  type CommandId,
  type ControlEvent,
  type Failure,
  type Outcome,
  type Remark,
  type Result,
  type RunEvent,
  type RunInfo,
  type Scheduler,
  type Turn,
} from './interpreter.ts';
import type { StepNote } from './notes.ts';
import { AT_ONCE, type HeldEvent, type OpenCommand } from './records.ts';
import { commandFingerprint, takeReissue } from './reissues.ts';
import type { CompiledPlan, DriverContext } from './settings.ts';
import type { Journal } from './storage/journal.ts';

/** A turn holds the event loop, so it ends after this long. */
const TURN_MS = 40;
/** The few transitions of an ordinary step stay in one commit, even in a process that has just started. */
const FEWEST_TRANSITIONS = 8;
/** Cells and commands that one turn may change. */
export const CHANGES_PER_TURN = 2000;

/** An event that nobody outside waits for. */
type OwnEvent = Exclude<RunEvent, ControlEvent>;

const OUTPUT_TOO_LARGE: Outcome = {
  status: 'failed',
  error: {
    name: 'Packrun.OutputTooLarge',
    message: "The run's output is over 500 MB as JSON, so nobody could read it. Keep large values out of it.",
  },
};

const OTHER_PROGRAM =
  'this version compiles its definition in another way than the one that ran it so far, and could go on at the wrong ' +
  'place. Resume it with that version, or cancel it and restart it.';

const UNQUEUED = { queued: undefined, admitted: undefined };

class BudgetExceeded extends Error {}

/** The interpreter threw, and left the draft half changed. The decision is made anew, with that event set aside. */
export class InterpreterThrew extends Error {
  constructor(
    readonly eventKey: string,
    cause: unknown,
  ) {
    super(messageOf(cause), { cause });
  }
}

/** Applies events to a draft: the turn that interpreters see, and the life of a command. It writes nothing. */
export class Decision implements Turn {
  readonly run: RunInfo;
  readonly now: number;
  readonly cells: Cells;
  readonly expressionBudget: number;
  /** Replies that were there when their command was issued. */
  private readonly ready: [CommandId, Result][] = [];
  private readonly issued: CommandId[] = [];
  private begunAt: number;
  private transitions = 0;

  constructor(
    readonly draft: Draft,
    private readonly journal: Journal,
    private readonly compiled: (plan: string) => Awaitable<CompiledPlan>,
    readonly context: DriverContext,
    private readonly thrown: ReadonlyMap<string, unknown>,
    readonly scheduler?: Scheduler,
  ) {
    const { name, startedAt, restarts, pausedMs = 0 } = draft.meta;
    const { namespace, runId } = journal.address;
    this.run = { namespace, runId, name, startedAt, restarts, pausedMs, context: draft.meta.context };
    this.now = draft.now;
    this.cells = draft.cells as Cells;
    this.expressionBudget = context.settings.expressionBudget;
    this.begunAt = context.clock.monotonic();
  }

  get isFull(): boolean {
    const { draft, context, transitions } = this;
    if (transitions >= context.settings.transitionsPerTurn) return true;
    if (draft.cells.changes.size + draft.commands.changes.size >= CHANGES_PER_TURN) return true;
    return context.clock.monotonic() - this.begunAt >= (transitions < FEWEST_TRANSITIONS ? 10 * TURN_MS : TURN_MS);
  }

  continueLater(): void {
    if (!this.draft.meta.outcome) this.draft.meta.continues = true;
  }

  random(): number {
    return this.context.random();
  }

  uuid(): string {
    return this.context.uuid();
  }

  issue(command: Command): CommandId {
    const { draft } = this;
    const earlier = takeReissue(draft, command);
    const id = earlier?.id ?? draft.meta.nextId++;
    this.issued.push(id);
    if (earlier) command = { ...command, attempt: earlier.attempt + 1 };
    const { mailbox } = command;
    const dueAt = mailbox === undefined ? Math.ceil(command.notBefore ?? AT_ONCE) : undefined;
    draft.commands.set(String(id), extended(command, { seq: draft.seq, dueAt }));
    if (mailbox !== undefined) {
      const [first, ...rest] = draft.mail.get(mailbox) ?? [];
      if (first) this.ready.push([id, first]);
      if (rest.length > 0) draft.mail.set(mailbox, rest);
      else draft.mail.delete(mailbox);
    }
    return id;
  }

  cancel(id: CommandId): void {
    const command = this.draft.commands.get(String(id));
    if (!command || command.cancelled) return this.draft.held.delete(heldKey(id));
    this.note(id, command, command.holder || command.working ? { interrupted: true } : {});
    // Mail that it was about to get stays for the next command that waits.
    const unread = command.mailbox === undefined ? undefined : this.ready.find(([taker]) => taker === id)?.[1];
    if (unread) this.draft.mail.set(command.mailbox!, [unread, ...(this.draft.mail.get(command.mailbox!) ?? [])]);
    if (command.round && (this.context.handlers.get(command.name)?.cancel || this.isOfNewer(command.name))) {
      const told = { cancelled: true, holder: undefined, working: undefined, mailbox: undefined, dueAt: AT_ONCE };
      this.draft.commands.set(String(id), { ...command, ...told, ...UNQUEUED, retry: undefined });
    } else {
      this.draft.commands.delete(String(id));
    }
  }

  print(line: string): void {
    this.draft.notes.push({ type: 'printed', log: [line] });
  }

  remark(remark: Remark): void {
    const { notes } = this.draft;
    if ('raised' in remark) return void notes.push({ type: 'raised', error: remark.raised });
    const skip = notes.findLast(({ type }) => type === 'skipped');
    if (skip?.type === 'skipped') (skip.sites ??= []).push(remark.skipped);
  }

  archive(value: Json): void {
    (this.draft.archive ??= []).push(value);
  }

  async archived(): Promise<Json[]> {
    const stored = await this.journal.archiveBefore(this.draft.seq).catch((error: unknown) => {
      throw new TurnFailed(error);
    });
    return stored.concat(this.draft.archive ?? []);
  }

  spend(): void {
    this.transitions++;
    const budget = this.context.settings.transitionBudget;
    if (++this.draft.meta.spent <= budget) return;
    throw new BudgetExceeded(
      `The run made more than ${budget} transitions. End its loop sooner, or raise PACKRUN_TRANSITION_BUDGET.`,
    );
  }

  finish(outcome: Outcome): void {
    const { draft } = this;
    if (draft.meta.outcome) return;
    if ('output' in outcome && isLongerThan(outcome.output, LONGEST_JSON)) outcome = OUTPUT_TOO_LARGE;
    outcome = this.stopWork(outcome, []);
    this.endPause(draft.meta.suspendedAt);
    Object.assign(draft.meta, { outcome, endedAt: this.now, suspended: undefined, fault: undefined, retry: undefined });
    delete draft.meta.reissues;
    delete draft.meta.continues;
    delete draft.meta.cleansUp;
    draft.notes.push({ type: 'ended', status: outcome.status });
  }

  stopWork(outcome: Outcome, keep: CommandId[]): Outcome {
    const { commands, held } = this.draft;
    if (outcome.status === 'timed_out') outcome = { ...outcome, error: this.atOpenStep(outcome.error) };
    for (const id of commands.keys()) if (!keep.includes(Number(id))) this.cancel(Number(id));
    for (const key of held.keys()) if (!keep.some((id) => heldKey(id) === key)) held.delete(key);
    return outcome;
  }

  /** A run that is out of time names the step under way, unless there are several. */
  private atOpenStep(error: Failure): Failure {
    if (error.step !== undefined) return error;
    const { commands } = this.draft;
    const open = commands.keys().flatMap((id) => {
      const command = commands.get(id)!;
      return command.step === undefined || command.cancelled ? [] : command;
    });
    const [first] = open;
    if (!first || open.some(({ step }) => step !== first.step)) return error;
    return failureAt(
      error,
      open.every(({ item }) => item?.join() === first.item?.join()) ? first : { step: first.step },
    );
  }

  /** Counts the time since the run was suspended, or had ended. */
  endPause(since: number | undefined): void {
    if (since === undefined) return;
    const { meta } = this.draft;
    this.run.pausedMs = meta.pausedMs = (meta.pausedMs ?? 0) + Math.max(0, this.now - since);
    meta.suspendedAt = undefined;
  }

  /** A reply to a command that is no longer open changes nothing. */
  reply(id: CommandId, reply: Reply): Awaitable<void> {
    const command = this.draft.commands.get(String(id));
    if (!command || command.cancelled) return;
    this.draft.commands.delete(String(id));
    this.note(id, command, reply);
    return this.offer({
      type: 'reply',
      id,
      tag: command.tag ?? null,
      result: 'error' in reply.result ? { error: failureAt(reply.result.error, command) } : reply.result,
      returnCode: reply.returnCode,
    });
  }

  defer(id: CommandId, { until, memo, failed, working, waitsFor }: Deferral): void {
    const command = this.draft.commands.get(String(id));
    if (!command || command.cancelled) return;
    if (failed) this.note(id, command, { ...failed, again: true });
    const dueAt = command.nudged ? AT_ONCE : until === null ? undefined : Math.ceil(until);
    const freed = { holder: undefined, nudged: undefined, retry: undefined };
    // A pause between two tries leaves room for others.
    const admitted = failed ? undefined : command.admitted;
    this.draft.commands.set(String(id), extended(command, { dueAt, memo, working, waitsFor, admitted, ...freed }));
  }

  /** Gives an event to the interpreter, or holds it while the run is paused or earlier ones are held. */
  private offer(event: HeldEvent): Awaitable<void> {
    const { draft } = this;
    return draft.isPaused || draft.held.size > 0 ? draft.held.set(keyOf(event), event) : this.interpret(event);
  }

  async releaseHeld(): Promise<void> {
    const { held } = this.draft;
    for (const key of held.keys()) {
      const event = held.get(key);
      if (this.draft.isPaused || this.isFull) return;
      if (!event) continue;
      held.delete(key);
      await this.interpret(event);
    }
  }

  /** Lets the interpreter go on with what a full turn has left. */
  async resumeWork(): Promise<void> {
    const { meta } = this.draft;
    if (!meta.continues || this.draft.isPaused || this.isFull) return;
    delete meta.continues;
    await this.interpret({ type: 'continue' });
  }

  /** A refusal or a bug reaches the caller, who drops the draft. */
  async steer(event: ControlEvent): Promise<void> {
    // An interpreter restarts a run with any version of its definition.
    if (event.type === 'restart') delete this.draft.meta.fingerprint;
    const { interpreter, program } = await this.ownProgram();
    try {
      await interpreter.advance(program, event, this);
    } catch (error) {
      throw error instanceof BudgetExceeded ? new PackrunError('conflict', error.message) : error;
    }
  }

  async amend(request: Json): Promise<void> {
    const { interpreter, program } = await this.ownProgram();
    interpreter.amend?.(program, request, this);
  }

  get hasReady(): boolean {
    return this.ready.length > 0;
  }

  /** Delivers the mail that had come early. */
  async deliverReady(): Promise<void> {
    for (let next = this.ready.shift(); next; next = this.ready.shift()) await this.reply(next[0], { result: next[1] });
  }

  /** Lets handlers seal what the new commands would otherwise store in the clear. */
  async prepareCommands(): Promise<void> {
    const { commands } = this.draft;
    for (const id of this.issued) {
      const command = commands.get(String(id));
      const handler = command && this.context.handlers.get(command.name);
      if (!handler?.prepare || !command) continue;
      const asked = handler.prepare(command, this.scope());
      const prepared = asked instanceof Promise ? await asked : asked;
      if (prepared !== command)
        commands.set(String(id), { ...command, ...prepared, fingerprint: commandFingerprint(command) });
    }
  }

  /** Whether only a newer packrun can have issued a command of this name. */
  isOfNewer(name: string): boolean {
    const { handlers, fixedResults, hasNewerPeer } = this.context;
    return hasNewerPeer !== undefined && !handlers.has(name) && !fixedResults.has(name);
  }

  /** True if the command is to stay as it is, for a driver that knows it. */
  leavesToNewer(name: string): boolean {
    return this.isOfNewer(name) && this.yieldToNewer();
  }

  private yieldToNewer(): boolean {
    return (this.draft.isForNewer ||= this.context.hasNewerPeer?.() ?? false);
  }

  scope(): CommandScope {
    const { name, plan, depth = 0 } = this.draft.meta;
    return { namespace: this.run.namespace, runId: this.run.runId, name, plan, depth };
  }

  /** Loaded only when it is needed, so a run whose definition cannot be read can still be cancelled. */
  private program(): Awaitable<CompiledPlan | undefined> {
    const compiled = this.compiled(this.draft.meta.plan);
    return compiled instanceof Promise ? this.loaded(compiled) : this.ifOwn(compiled);
  }

  private async loaded(loading: Promise<CompiledPlan>): Promise<CompiledPlan | undefined> {
    const askedAt = this.context.clock.monotonic();
    const compiled = await loading.catch((error: unknown) => {
      throw new TurnFailed(error);
    });
    this.begunAt += this.context.clock.monotonic() - askedAt;
    return this.ifOwn(compiled);
  }

  private ifOwn(compiled: CompiledPlan): CompiledPlan | undefined {
    const { meta } = this.draft;
    meta.fingerprint ??= compiled.fingerprint;
    return meta.fingerprint === compiled.fingerprint ? compiled : undefined;
  }

  private async ownProgram(): Promise<CompiledPlan> {
    const compiled = await this.program();
    if (!compiled) throw new PackrunError('conflict', `Run ${this.run.runId} cannot go on: ${OTHER_PROGRAM}`);
    return compiled;
  }

  private async interpret(event: OwnEvent): Promise<void> {
    const key = keyOf(event);
    if (this.thrown.has(key)) return this.setAside(event, this.thrown.get(key));
    const program = this.program();
    const compiled = program instanceof Promise ? await program : program;
    if (!compiled) return this.setAside(event, OTHER_PROGRAM);
    try {
      await compiled.interpreter.advance(compiled.program, event, this);
    } catch (error) {
      throw error instanceof TurnFailed ? error : new InterpreterThrew(key, error);
    }
  }

  private setAside(event: OwnEvent, error: unknown): void {
    if (error instanceof BudgetExceeded) {
      return this.finish({ status: 'failed', error: { name: 'Packrun.BudgetExceeded', message: error.message } });
    }
    // A bug of ours is no failure of the user's run: it keeps its event, and can be resumed after a fix.
    if (event.type === 'continue') this.continueLater();
    else this.draft.held.set(keyOf(event), event);
    if (this.yieldToNewer()) this.draft.holdsEvents = true;
    else suspendFor(this.draft, messageOf(error));
  }

  private note(
    id: CommandId,
    command: OpenCommand,
    details: Partial<Reply> & Pick<StepNote, 'again' | 'interrupted'>,
  ): void {
    if (command.step === undefined) {
      if (details.log?.length) this.draft.notes.push({ type: 'printed', log: details.log });
      return;
    }
    // A command that opens and closes within one entry leaves no other trace of what it was.
    const { name, step, item, line, attempt } = command;
    const unstored = command.seq === this.draft.seq ? { command: { name, step, item, line, attempt } } : undefined;
    this.draft.notes.push({ type: 'step', id, seq: command.seq, ...details, ...unstored });
  }
}

const heldKey = (id: CommandId) => `reply:${id}`;
const keyOf = (event: OwnEvent) => (event.type === 'reply' ? heldKey(event.id) : event.type);
