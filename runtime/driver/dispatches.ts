import { backOffMs } from '../base/back-off.ts';
import { sleep } from '../base/clock.ts';
import type { Json } from '../base/json.ts';
import { IN_MEMORY, missingHandler } from './faults.ts';
import { isReply, type Deferral, type Dispatch, type Reply } from './handler.ts';
import type { CommandId } from './interpreter.ts';
import { isInternal, type Labels, type OpenCommand, type RunAddress, type RunMeta } from './records.ts';
import type { DriverContext } from './settings.ts';
import type { RunState } from './state/run-state.ts';

/** After these, the pauses are stored, so that the run holds no process meanwhile. */
const TRIES_IN_MEMORY = 3;

export class ActiveDispatch implements Dispatch {
  readonly namespace: string;
  readonly runId: string;
  readonly name: string;
  readonly plan: string;
  readonly depth: number;
  readonly top: string;
  readonly startedBy: string | undefined;
  readonly traceparent: string | undefined;
  readonly runStartedAt: number;
  readonly priority: number | undefined;
  readonly labels: Labels | undefined;
  readonly memo: Json | undefined;
  readonly round: number;
  readonly isInternal: boolean;
  readonly losses: number | undefined;
  fresh = false;
  isForeseen = false;
  aborted = false;
  /** Until its handler has returned. */
  work?: Promise<void>;
  /** Made on demand: it costs more than the rest of a step, and few handlers ask. */
  private controller?: AbortController;

  constructor(
    address: RunAddress,
    meta: RunMeta,
    readonly id: CommandId,
    readonly command: OpenCommand,
    private readonly all?: Pick<Dispatches, 'isRunningOut' | 'stopped'>,
  ) {
    this.namespace = address.namespace;
    this.runId = address.runId;
    this.name = meta.name;
    this.plan = meta.plan;
    this.depth = meta.depth ?? 0;
    // A child that was restarted goes on whether or not its parent has ended.
    this.top = (meta.restarts === 0 && !meta.cleansUp && meta.top) || address.runId;
    this.startedBy = meta.startedBy;
    this.traceparent = meta.traceparent;
    this.runStartedAt = meta.startedAt;
    this.priority = meta.priority ?? command.priority;
    this.labels = meta.labels;
    this.memo = command.memo;
    this.isInternal = isInternal(meta);
    this.losses = command.losses;
    this.round = command.round ?? 0;
  }

  get message(): Json | undefined {
    return this.command.answer;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.aborted) this.controller.abort();
    return this.controller.signal;
  }

  get isInDoubt(): boolean {
    return this.all?.isRunningOut ?? false;
  }

  async othersStopped(): Promise<unknown> {
    return this.all?.stopped();
  }

  abort(): void {
    this.aborted = true;
    this.controller?.abort();
  }
}

export function tellObservers(dispatch: ActiveDispatch, answer: Reply | Deferral, { observers }: DriverContext): void {
  const reply = isReply(answer) ? answer : answer.failed;
  if (!reply || dispatch.command.step === undefined || dispatch.isInternal) return;
  for (const observer of observers) observer.tried?.(dispatch, reply);
}

export interface Listener {
  /** Without an answer, the handler has been told of a cancel. */
  answered(dispatch: ActiveDispatch, answer: Reply | Deferral | undefined): void;
  failed(dispatch: ActiveDispatch, error: unknown): void;
  /** This driver no longer holds the command. */
  dropped(id: string): void;
}

/** The commands of one run that this driver has with their handlers. */
export class Dispatches {
  private readonly underWay = new Map<string, ActiveDispatch>();
  /** Those that were foreseen, and that no driver holds. */
  private readonly sending = new Set<ActiveDispatch>();
  private stopping: Promise<unknown> = Promise.resolve();
  private leaseUntil = 0;

  constructor(
    private readonly address: RunAddress,
    private readonly context: DriverContext,
    private readonly listener: Listener,
  ) {}

  get size(): number {
    return this.underWay.size + this.sending.size;
  }

  /** A lease is renewed at half its time. The last quarter allows for clocks that differ. */
  get isRunningOut(): boolean {
    const { clock, settings, isCutOff } = this.context;
    return clock.now() > this.leaseUntil - settings.leaseMs / 4 || isCutOff();
  }

  /** Starts what the state says that this driver holds, and aborts what it no longer does. */
  align(state: RunState, ids?: Iterable<string>): void {
    this.leaseUntil = state.meta.leases?.[this.context.id] ?? 0;
    for (const id of ids ?? [...this.underWay.keys(), ...state.timerIndex.byHolder.of(this.context.id)]) {
      const command = state.tables.commands.get(id);
      const held = command?.holder === this.context.id ? command : undefined;
      const current = this.underWay.get(id);
      if (current?.round === held?.round) continue;
      if (current) this.abort(id, current);
      if (!held) {
        this.listener.dropped(id);
        continue;
      }
      const dispatch = new ActiveDispatch(this.address, state.meta, Number(id), held, this);
      dispatch.fresh = ids !== undefined && dispatch.round === 1;
      this.underWay.set(id, dispatch);
      dispatch.work = this.carryOut(dispatch);
    }
  }

  send(state: RunState, id: string): void {
    const dispatch = new ActiveDispatch(this.address, state.meta, Number(id), state.tables.commands.get(id)!);
    dispatch.isForeseen = true;
    this.sending.add(dispatch);
    void this.carryOut(dispatch);
  }

  abortAll(): void {
    for (const dispatch of this.sending) dispatch.abort();
    this.sending.clear();
    for (const [id, dispatch] of this.underWay) {
      this.abort(id, dispatch);
      this.listener.dropped(id);
    }
  }

  async stopped(): Promise<unknown> {
    // The commit that has started the caller may have more to abort.
    await Promise.resolve();
    return this.stopping;
  }

  private abort(id: string, dispatch: ActiveDispatch): void {
    dispatch.abort();
    this.underWay.delete(id);
    const { work } = dispatch;
    if (work && !dispatch.command.cancelled) this.stopping = this.stopping.then(() => work);
  }

  private async carryOut(dispatch: ActiveDispatch): Promise<void> {
    const { command } = dispatch;
    const handler = this.context.handlers.get(command.name) ?? missingHandler(command.name);
    for (let failures = 0; !dispatch.aborted; failures++) {
      try {
        const answer = await (command.cancelled ? handler.cancel?.(dispatch) : handler.handle(dispatch));
        // What an aborted handler answers tells of the abort, not of the step.
        if (dispatch.aborted) return;
        dispatch.work = undefined;
        this.sending.delete(dispatch);
        this.listener.answered(dispatch, answer ?? undefined);
        if (answer) tellObservers(dispatch, answer, this.context);
        return;
      } catch (error) {
        if (dispatch.aborted) return;
        dispatch.fresh = false;
        this.context.warn(`Run ${dispatch.runId} could not carry out ${command.name}`, error);
        if (command.retry || failures + 1 === TRIES_IN_MEMORY) {
          this.sending.delete(dispatch);
          return this.listener.failed(dispatch, error);
        }
        await sleep(this.context.clock, backOffMs(IN_MEMORY, failures, this.context.random()), dispatch.signal);
      }
    }
  }
}
