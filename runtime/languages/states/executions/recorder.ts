import { isObject, type Json } from '../../../base/json.ts';
import { payload } from '../../../commands/execution-events.ts';
import { stateMachineArn, type ExecutionContext } from '../../../commands/state-machine-arns.ts';
import { QUERY_FAILED, RUNTIME, type Fault } from '../errors.ts';
import type { ExpressionScope } from '../expressions/scope.ts';
import type { Work } from '../expressions/work.ts';
import type { ForkState, MapState, State, TaskState } from '../program.ts';
import type { History, Scheduled } from '../run/observers.ts';
import { childOf, indexOf, parentOf, ROOT, type ThreadId, type Threads } from '../run/threads.ts';
import { EventLog } from './event-log.ts';
import { errorDetails, MapRuns } from './map-runs.ts';
import { TaskEvents } from './task-events.ts';

const isFork = (state: State): state is ForkState => state.type === 'Map' || state.type === 'Parallel';

/** Turns what the interpreter does into the events that Step Functions would record, each after the one that AWS names. */
export class Recorder implements History {
  readonly mapRuns: MapRuns;
  readonly tasks: TaskEvents;
  private readonly log: EventLog;

  constructor(
    private readonly threads: Threads,
    private readonly execution: ExecutionContext,
  ) {
    this.log = new EventLog(threads.turn);
    this.mapRuns = new MapRuns(threads, this.log, execution);
    this.tasks = new TaskEvents(this.log, execution.region);
  }

  get isFull(): boolean {
    return this.log.isFull;
  }

  get nextMapRunId(): string {
    return this.mapRuns.nextId;
  }

  namesOf(id: ThreadId) {
    const { machine, name } = this.log.logOf(this.log.trailOf(id).owner);
    return machine === undefined || name === undefined ? undefined : { machine, name };
  }

  /** The end that it follows has taken an id. */
  redriven(): void {
    const end = this.log.logOf(ROOT).count + 1;
    this.log.changeLog(ROOT, { count: end });
    this.log.add(ROOT, 'ExecutionRedriven', { redriveCount: this.threads.turn.run.restarts }, { previousEventId: end });
    this.mapRuns.redrive();
  }

  born(id: ThreadId, input: Json): void {
    const { log } = this;
    const parent = parentOf(id);
    if (parent === undefined) return this.begin(input);
    const mapRun = this.mapRuns.of(parent);
    if (mapRun) return this.mapRuns.startIteration(id, mapRun, input);
    const { owner, last } = log.trailOf(parent);
    log.change(id, { owner, last });
    if (this.isIteration(id)) log.add(id, 'MapIterationStarted', this.aboutIteration(id));
  }

  private begin(input: Json): void {
    const { roleArn, version, alias } = this.execution;
    const qualified = (qualifier: string | number | undefined) =>
      qualifier && `${stateMachineArn(this.execution, this.threads.turn.run.name)}:${qualifier}`;
    this.log.addAside(ROOT, 'ExecutionStarted', {
      ...payload('input', input),
      roleArn,
      stateMachineVersionArn: qualified(version),
      stateMachineAliasArn: qualified(alias),
    });
  }

  entered(id: ThreadId, { type, name }: State): void {
    const { state, last } = this.log.trailOf(id);
    // A retry or a restart does not enter it again.
    if (state === name) return;
    this.log.change(id, { state: name, before: last, task: undefined, mapRun: undefined });
    this.log.add(id, `${type}StateEntered`, { name, ...payload('input', this.threads.get(id).input) });
  }

  scheduled(id: ThreadId, state: TaskState, task: Scheduled): void {
    this.tasks.scheduled(id, state, task);
  }

  taken(id: ThreadId, state: TaskState, worker: Json): void {
    this.tasks.started(id, state, worker);
  }

  submitted(id: ThreadId, state: TaskState, output?: Json): void {
    this.tasks.submitted(id, state, output);
  }

  forked(id: ThreadId, { type }: ForkState, length?: number): void {
    this.log.change(id, { joined: undefined, mapRun: undefined });
    this.log.add(id, `${type}StateStarted`, length === undefined ? undefined : { length });
  }

  mapRunStarted(id: ThreadId, state: MapState, input: Json, scope: ExpressionScope): Work {
    return this.mapRuns.start(id, state, input, scope);
  }

  succeeded(id: ThreadId, state: TaskState | ForkState, result: Json): void {
    const { log } = this;
    if (state.type === 'Task') return this.tasks.succeeded(id, state, result);
    const mapRun = this.mapRuns.of(id);
    const { joined, last } = log.trailOf(id);
    if (mapRun) this.mapRuns.end(mapRun, 'SUCCEEDED');
    const previousEventId = mapRun ? log.addAside(id, 'MapRunSucceeded') : (joined ?? last);
    log.addAside(id, `${state.type}StateSucceeded`, undefined, { previousEventId });
    log.change(id, { last: joined ?? last });
  }

  exited(id: ThreadId, { type, name }: State, output: Json, assigned: Json | undefined): void {
    const values = Object.entries(isObject(assigned) ? assigned : {}).map(([key, it]) => [key, payload('it', it).it]);
    const variables = values.length > 0 && {
      assignedVariables: Object.fromEntries(values) as Json,
      assignedVariablesDetails: { truncated: values.some(([, text]) => text === undefined) },
    };
    this.log.add(id, `${type}StateExited`, { name, ...payload('output', output), ...variables });
    this.log.change(id, { state: undefined, mapRun: undefined });
  }

  ended(id: ThreadId, output: Json): void {
    const { owner, last } = this.log.trailOf(id);
    if (owner === id) return this.mapRuns.endIteration(id, 'succeeded', payload('output', output));
    const joined = this.isIteration(id)
      ? this.log.addAside(id, 'MapIterationSucceeded', this.aboutIteration(id))
      : undefined;
    this.log.change(parentOf(id)!, { last, joined });
  }

  gone(id: ThreadId): void {
    this.log.forget(id);
  }

  raised(id: ThreadId, fault: Fault): void {
    const state = this.threads.stateOf(this.threads.get(id));
    const { task, before, last } = this.log.trailOf(id);
    if (task && state.type === 'Task') return this.tasks.failed(id, state, fault);
    if (fault.name !== QUERY_FAILED) return;
    const previousEventId = state.type === 'Wait' ? last : before;
    this.log.add(id, 'EvaluationFailed', { ...errorDetails(fault), state: state.name }, { previousEventId });
  }

  reached(id: ThreadId, state: State, fault: Fault, from: ThreadId | undefined): void {
    if (!isFork(state)) return;
    this.abortChildren(id, this.log.trailOf(id).last, from);
    const mapRun = this.mapRuns.of(id);
    if (mapRun?.status !== 'RUNNING') return;
    this.mapRuns.end(mapRun, 'FAILED');
    this.log.add(id, 'MapRunFailed', errorDetails(fault));
  }

  gaveUp(id: ThreadId, state: State, fault: Fault): void {
    if (isFork(state) && fault.name !== RUNTIME) this.log.add(id, `${state.type}StateFailed`);
  }

  escaped(id: ThreadId, state: State, fault: Fault): void {
    const { owner, last } = this.log.trailOf(id);
    if (id === ROOT) return;
    if (owner === id) return this.mapRuns.endIteration(id, 'failed', errorDetails(fault));
    if (this.isIteration(id)) this.log.addAside(id, 'MapIterationFailed', this.aboutIteration(id));
    if (state.type === 'Task') this.log.addAside(id, 'TaskStateAborted');
    this.log.change(parentOf(id)!, { last });
  }

  private abortChildren(id: ThreadId, cause: number, except?: ThreadId): void {
    const { threads, log } = this;
    for (const index of threads.childrenOf(id)) {
      const child = childOf(id, index);
      const thread = child === except ? undefined : threads.find(child);
      if (!thread) continue;
      const { owner, state, last } = log.trailOf(child);
      const after = { previousEventId: owner === child ? last : cause };
      const { type } = threads.stateOf(thread);
      if (owner !== child && this.isIteration(child))
        log.addAside(child, 'MapIterationAborted', this.aboutIteration(child), after);
      this.abortChildren(child, after.previousEventId);
      const mapRun = this.mapRuns.of(child);
      if (mapRun?.status === 'RUNNING') {
        this.mapRuns.end(mapRun, 'ABORTED');
        log.addAside(child, 'MapRunAborted', undefined, after);
      }
      if (state !== undefined && ['Task', 'Wait', 'Map', 'Parallel'].includes(type))
        log.addAside(child, `${type}StateAborted`, undefined, after);
      log.change(child, { task: undefined });
      if (owner === child) this.mapRuns.endIteration(child, 'aborted', {});
    }
  }

  private isIteration(id: ThreadId): boolean {
    return this.threads.forkOf(parentOf(id)!).limit !== undefined;
  }

  private aboutIteration(id: ThreadId) {
    return { name: this.threads.get(parentOf(id)!).state, index: indexOf(id) };
  }
}
