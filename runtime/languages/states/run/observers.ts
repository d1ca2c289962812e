import type { Json } from '../../../base/json.ts';
import type { CommandId } from '../../../driver/interpreter.ts';
import type { Fault } from '../errors.ts';
import type { ExpressionScope } from '../expressions/scope.ts';
import type { Work } from '../expressions/work.ts';
import type { Exit, ForkState, MapState, State, TaskState } from '../program.ts';

// What the interpreter tells those who watch a run for the Step Functions API. Other runs have neither.

export interface Scheduled {
  input: Json;
  work: CommandId;
  timeoutMs?: number;
  heartbeatMs?: number;
  roleArn?: string;
}

/** Records the events of GetExecutionHistory. Each `id` is a thread's. */
export interface History {
  /** A turn should end, since its events are large. */
  readonly isFull: boolean;
  /** Of the distributed Map that starts next. */
  readonly nextMapRunId: string;
  /** For an iteration of a distributed Map: its ARN's name of a state machine, and its own name. */
  namesOf(id: string): { machine: string; name: string } | undefined;

  /** The open threads have been set going again. */
  redriven(): void;
  born(id: string, input: Json): void;
  entered(id: string, state: State): void;
  scheduled(id: string, state: TaskState, task: Scheduled): void;
  /** A worker has taken the task of an activity. */
  taken(id: string, state: TaskState, worker: Json): void;
  /** The call has been made whose end the Task waits for. */
  submitted(id: string, state: TaskState, output?: Json): void;
  forked(id: string, state: ForkState, length?: number): void;
  mapRunStarted(id: string, state: MapState, input: Json, scope: ExpressionScope): Work;
  succeeded(id: string, state: TaskState | ForkState, result: Json): void;
  exited(id: string, state: State, output: Json, assigned: Json | undefined): void;
  /** A branch or iteration has succeeded. */
  ended(id: string, output: Json): void;
  gone(id: string): void;

  raised(id: string, fault: Fault): void;
  /** A fault has reached a state, whose Retry and Catch come next. */
  reached(id: string, state: State, fault: Fault, from: string | undefined): void;
  /** No retrier takes it. */
  gaveUp(id: string, state: State, fault: Fault): void;
  /** Nor does a catcher, so the branch or iteration has failed. */
  escaped(id: string, state: State, fault: Fault): void;
}

/** Notes what TestState reports, and ends the run with its first state. */
export interface Trial {
  readonly retryCount: number;
  readonly context?: Record<string, Json>;
  saw(state: State, values: Record<string, Json>): void;
  /** Stands for the state's work, if it has a mock. */
  mocked(state: State, input: Json): Work<Fault | void> | undefined;
  /** `seconds` is the pause before the next try. Gives whether there is one. */
  retries(fault: Fault, retrier: number, seconds?: number): boolean;
  left(state: State, exit: Exit, values: { result: Json; merged: Json; output: Json; assigned?: Json }): void;
}
