import type { ParametersSchema } from '../../packs/manifest.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import type { ItemFormat } from '../../commands/map-storage.ts';
import type { Source } from '../../driver/interpreter.ts';
import type { Node } from './compile/document.ts';
import { pathsIn, type Condition } from './expressions/conditions.ts';
import type { Setting } from './expressions/settings.ts';
import type { Template } from './expressions/templates.ts';
import type { Mock } from './mocks.ts';
import type { CommandResource } from './resources.ts';

// A compiled definition. Both query languages compile to the same fields, so running one need not tell them apart.

export interface Program {
  source: Source;
  document: Node;
  root: Machine;
  /** Every state, however deeply nested: names are unique in the whole definition. */
  states: Map<string, State>;
  timeoutSeconds?: number;
  inputs?: ParametersSchema;
}

/** The top level, a branch of a Parallel state, or the processor of a Map state. Each is a scope for variables. */
export interface Machine {
  startAt: string;
  states: Map<string, State>;
}

/** One way out of a state: its own, a Choice rule's or a catcher's. */
export interface Exit {
  /** Without it, the machine ends. */
  next?: string;
  /** Where the result goes in the input. Without it the result replaces the input; with `null` it is dropped. */
  resultPath?: (string | number)[] | null;
  /** `OutputPath` or `Output`. */
  output?: Template;
  assign?: Template;
}

interface Common {
  name: string;
  at: Node;
  isJsonata: boolean;
  inputPath?: Template;
  /** It is entered once for each item of an ItemReader, and so does not count against the run's budget. */
  isPerItem?: boolean;
}

export interface Retrier {
  errors: string[];
  intervalSeconds: number;
  maxAttempts: number;
  backoffRate: number;
  maxDelaySeconds: number;
  jitter: boolean;
}

export interface Catcher extends Exit {
  errors: string[];
}

interface Fallible extends Common {
  resultSelector?: Template;
  exit: Exit;
  retriers: Retrier[];
  catchers: Catcher[];
}

export interface Resource {
  /** `function` is a Lambda ARN, `invoke` is `lambda:invoke`, and `service` is any other integration. */
  kind: 'action' | 'run' | 'signal' | 'function' | 'invoke' | 'service' | 'activity' | 'command' | 'unsupported';
  name: string;
  /** Set for `command`. */
  row?: CommandResource;
  waitsForToken: boolean;
  /** Set for a `service` that waits for its job. */
  waits?: 'sync' | 'sync:2';
  at: Node;
}

export interface TaskState extends Fallible {
  type: 'Task';
  resource: Resource;
  /** `Parameters` or `Arguments`. */
  parameters?: Template;
  timeoutSeconds?: Setting<number>;
  heartbeatSeconds?: Setting<number>;
  /** Gives the `RoleArn` to assume. */
  credentials?: Template;
  /** It waits for a job, and hands out a token whose answer ends that wait early. */
  offersToken?: boolean;
  /** Where an action runs. */
  agent?: Setting<string>;
  agentWaitSeconds?: Setting<number>;
  /** With them, it makes no call. */
  mocks?: Mock[];
}

export interface ParallelState extends Fallible {
  type: 'Parallel';
  parameters?: Template;
  branches: Machine[];
}

export interface Batcher {
  maxItems?: Setting<number>;
  maxBytes?: Setting<number>;
  batchInput?: Template;
}

export interface Reader {
  parameters: Template;
  isListed: boolean;
  /** Of the objects, unless the items are the entries of their list. */
  format?: ItemFormat;
  maxItems?: Setting<number>;
}

export interface Writer {
  /** Without them, the results are the state's own. */
  parameters?: Template;
  transformation: 'NONE' | 'COMPACT' | 'FLATTEN';
  isLines: boolean;
}

export interface MapState extends Fallible {
  type: 'Map';
  processor: Machine;
  distributed: boolean;
  /** Its iterations are executions of their own, and may look at that in the context object. */
  hasOwnContext: boolean;
  label?: string;
  items: Setting<Json[] | JsonObject>;
  reader?: Reader;
  writer?: Writer;
  /** Something may look at the results of its iterations. */
  usesResult: boolean;
  itemSelector?: Template;
  batcher?: Batcher;
  maxConcurrency?: Setting<number>;
  toleratedCount?: Setting<number>;
  toleratedPercentage?: Setting<number>;
}

export interface PassState extends Common {
  type: 'Pass' | 'Succeed';
  /** `Result` or `Parameters`. */
  parameters?: Template;
  exit: Exit;
}

export interface WaitState extends Common {
  type: 'Wait';
  time: Setting<number>;
  /** `time` is a number of seconds, not a moment. */
  isRelative: boolean;
  exit: Exit;
}

export interface Rule extends Exit {
  at: Node;
  condition: Condition | Setting<boolean>;
}

export interface ChoiceState extends Common {
  type: 'Choice';
  rules: Rule[];
  /** By `Default`. */
  exit?: Exit;
}

export interface FailState extends Common {
  type: 'Fail';
  error?: Setting<string>;
  cause?: Setting<string>;
}

export type ForkState = ParallelState | MapState;
export type State = TaskState | ForkState | PassState | WaitState | ChoiceState | FailState;

/** Names an exit in a run's path. With its target, so that it means no other in a newer version. */
export function wayOf(state: State, exit: Exit): string {
  return `${state.name}>${exitsOf(state).indexOf(exit)}>${exit.next ?? ''}`;
}

export function machinesOf(state: State): Machine[] {
  return state.type === 'Parallel' ? state.branches : state.type === 'Map' ? [state.processor] : [];
}

/** A run keeps states by their names, and branches and retriers by their order. */
export function layoutOf({ states }: Machine): unknown {
  return [...states.keys()].sort().map((name) => {
    const state = states.get(name)!;
    return [name, state.type, 'retriers' in state ? state.retriers.length : 0, machinesOf(state).map(layoutOf)];
  });
}

/** A stored run knows an exit by its place here. */
export function exitsOf(state: State): Exit[] {
  if (state.type === 'Fail') return [];
  if (state.type === 'Choice') return state.exit ? [...state.rules, state.exit] : state.rules;
  return 'catchers' in state ? [state.exit, ...state.catchers] : [state.exit];
}

/** The variables that an exit assigns, and where. */
export function assignmentsOf({ assign }: Exit): [string, Node][] {
  return [...(assign?.at.fields ?? [])].map(([name, node]) => [name.replace(/\.\$$/, ''), node]);
}

export function variablesOf(states: Iterable<State>): Set<string> {
  return new Set(
    [...states]
      .flatMap(exitsOf)
      .flatMap(assignmentsOf)
      .map(([name]) => name),
  );
}

/** The fields of a state that each hold one number, text or time. */
export function settingsOf(state: State): (Setting<unknown> | undefined)[] {
  if (state.type === 'Task') return [state.timeoutSeconds, state.heartbeatSeconds, state.agent, state.agentWaitSeconds];
  if (state.type === 'Fail') return [state.error, state.cause];
  if (state.type !== 'Map') return state.type === 'Wait' ? [state.time] : [];
  return [
    state.maxConcurrency,
    state.toleratedCount,
    state.toleratedPercentage,
    state.batcher?.maxItems,
    state.batcher?.maxBytes,
    state.reader?.maxItems,
  ];
}

export function templatesOf(state: State): Template[] {
  const templates = [
    state.inputPath,
    ...settingsOf(state).map((setting) => setting?.template),
    ...exitsOf(state).flatMap(({ assign, output }) => [assign, output]),
  ];
  if ('parameters' in state) templates.push(state.parameters);
  if (state.type === 'Task') templates.push(state.credentials);
  if ('resultSelector' in state) templates.push(state.resultSelector);
  if (state.type === 'Map') {
    const { items, itemSelector, batcher, reader, writer } = state;
    templates.push(reader?.parameters ?? items.template, itemSelector, batcher?.batchInput, writer?.parameters);
  }
  for (const { condition, at } of state.type === 'Choice' ? state.rules : []) {
    if ('template' in condition) templates.push(condition.template);
    else for (const path of pathsIn(condition)) templates.push({ kind: 'path', path, at });
  }
  return templates.filter((template) => template !== undefined);
}
