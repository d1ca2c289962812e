import { extended } from '../../../base/extended.ts';
import { ownValue, type Json, type JsonObject } from '../../../base/json.ts';
import type { ItemRequest } from '../../../commands/map-storage.ts';
import type { CommandId, Site, Turn } from '../../../driver/interpreter.ts';
import { Backlog } from '../../backlog.ts';
import type { Fault } from '../errors.ts';
import type { Program, State } from '../program.ts';
import type { History, Trial } from './observers.ts';

// A run is a tree of threads: the root, and one for each open branch or iteration. A thread's id is its place in the
// tree ("0", "0.17", "0.17.1"), the name of its cell, and the tag of its commands. What changes at another pace than
// the thread has a cell beside it, named by a suffix.

export type ThreadId = string;
export const ROOT: ThreadId = '0';

export const WAITS = [
  'work',
  'retry',
  'timeout',
  'answer',
  'heartbeat',
  'silence',
  'worker',
] as const satisfies (keyof Waits)[];

/** The commands that a state waits for. */
export interface Waits {
  /** A Task's call, a Wait's timer, or a Map's read or write. */
  work?: CommandId;
  retry?: CommandId;
  timeout?: CommandId;
  answer?: CommandId;
  heartbeat?: CommandId;
  /** For the worker that takes an activity's task. */
  worker?: CommandId;
  /** The timer that each heartbeat resets. */
  silence?: CommandId;
}

/** The fields never change their order, or a commit would store the whole thread, input and all. */
export interface Thread {
  /** By name, so that a restart can use a newer version of the definition. */
  state: string;
  input: Json;
  entered: number;
  /** It is an iteration that has given up its place in its Map's window. */
  idle: boolean;
  doing: Activity;
}

/** How far a thread has come in its state. */
export interface Activity extends Waits {
  /** How often each of the state's retriers has been used. */
  retries?: number[];
  token?: string;
  heartbeatMs?: number;
  /** Of an activity's task, whose time begins when a worker takes it. */
  timeoutMs?: number;
  /** When a Wait state ends. */
  until?: number;
}

/** What is left of a branch or iteration until its siblings have ended too. */
export interface Ended {
  output: Json;
  /** A failure that the Map tolerates. */
  failed?: true;
}

/** The progress of a Parallel or Map state. */
export interface Fork {
  total: number;
  /** The first child that may not have been started. */
  next: number;
  ended: number;
  /** The children that count against the limit. */
  busy: number;
  /** MaxConcurrency, or 0 for none. Only a Map has it. */
  limit?: number;
  /** How many items may fail, and how many have. */
  tolerated?: number;
  failed?: number;
  /** The Map's items are the pairs of an object. */
  isKeyed?: true;
}

/** Where items come from. */
export interface Origin {
  /** Without it, from the state's input. */
  source?: string;
  isKeyed?: true;
}

/** Iterations whose items were read together. */
export interface Page extends Origin {
  first: number;
  end: number;
  /** Those before it have ended. */
  awaited: number;
}

export type ResultStatus = 'SUCCEEDED' | 'FAILED';

/** Results of closed pages, under the index of their first iteration. */
export interface Held {
  first: number;
  status: ResultStatus;
  length: number;
}

/** The progress of a Map's ItemReader and ResultWriter. */
export interface Paging {
  mapRunId: string;
  /** For the next page, while there is one. */
  request?: ItemRequest;
  /** MaxItems, or 0 for none. */
  most?: number;
  /** How many items have been read. */
  read: number;
  /** The items of a batch that is not full yet. */
  carried?: Json[];
  /** The open ones. */
  pages: Page[];
  /** The items of closed pages that have failed. */
  failed: number;
  held: Held[];
  /** The writer's bucket and prefix. */
  target?: JsonObject;
  writing?: { status: ResultStatus; Key: string; parts: number[] };
  files: { status: ResultStatus; Key: string; Size: number }[];
  hasManifest?: true;
  /** It is raised again once the results are written. */
  fault?: Fault;
}

/** Lists that a Map keeps in several cells, each named by the index of an iteration. */
const PART_SUFFIX = { inputs: 'i', results: 'r' };
type Part = keyof typeof PART_SUFFIX;

/** What the context object tells of the run, or of an iteration of a distributed Map. */
export interface Execution {
  input: Json;
  startedAt: number;
  restartedAt?: number;
}

interface Companions {
  fork: Fork;
  /** A Map's items or batches. */
  items: Json[];
  /** What a Map's InputPath found, if finding it again for each iteration would take a search. */
  searched: Json;
  paging: Paging;
  variables: JsonObject;
  execution: Execution;
}

const SUFFIX: Record<keyof Companions, string> = {
  fork: 'f',
  items: 'i',
  searched: 's',
  paging: 'p',
  variables: 'v',
  execution: 'x',
};

export function childOf(id: ThreadId, index: number): ThreadId {
  return `${id}.${index}`;
}

export function parentOf(id: ThreadId): ThreadId | undefined {
  return id === ROOT ? undefined : id.slice(0, id.lastIndexOf('.'));
}

export function indexOf(id: ThreadId): number {
  return Number(id.slice(id.lastIndexOf('.') + 1));
}

export function retriesOf({ doing: { retries } }: Thread): number {
  return retries?.reduce((sum, count) => sum + count, 0) ?? 0;
}

/** The threads of one run, during one turn. */
export class Threads {
  /** Those that can go on without a reply. A queue, so that the stack does not grow with the states passed. */
  readonly ready: Backlog<ThreadId>;
  history?: History;
  trial?: Trial;

  constructor(
    readonly program: Program,
    readonly turn: Turn,
  ) {
    this.ready = new Backlog(turn.cells, 'ready');
  }

  peek(id: ThreadId): Thread | Ended | undefined {
    return this.turn.cells.get<Thread | Ended>(id);
  }

  find(id: ThreadId): Thread | undefined {
    const cell = this.peek(id);
    return cell && 'state' in cell ? cell : undefined;
  }

  get(id: ThreadId): Thread {
    const thread = this.find(id);
    if (!thread) throw new Error(`The run has no thread ${id}.`);
    return thread;
  }

  set(id: ThreadId, cell: Thread | Ended): void {
    this.turn.cells.set(id, cell);
  }

  stateOf(thread: Thread): State {
    const state = this.program.states.get(thread.state);
    if (!state) throw new Error(`The definition has no state "${thread.state}".`);
    return state;
  }

  read<Kind extends keyof Companions>(id: ThreadId, kind: Kind): Companions[Kind] | undefined {
    return this.turn.cells.get<Companions[Kind]>(id + SUFFIX[kind]);
  }

  write<Kind extends keyof Companions>(id: ThreadId, kind: Kind, value: Companions[Kind]): void {
    this.turn.cells.set(id + SUFFIX[kind], value);
  }

  forkOf(id: ThreadId): Fork {
    const fork = this.read(id, 'fork');
    if (!fork) throw new Error(`The thread ${id} has no children.`);
    return fork;
  }

  pagingOf(id: ThreadId): Paging {
    const paging = this.read(id, 'paging');
    if (!paging) throw new Error(`The thread ${id} has no pages.`);
    return paging;
  }

  readPart(id: ThreadId, part: Part, first: number): Json[] {
    return this.turn.cells.get<Json[]>(id + PART_SUFFIX[part] + first) ?? [];
  }

  writePart(id: ThreadId, part: Part, first: number, values: Json[]): void {
    this.turn.cells.set(id + PART_SUFFIX[part] + first, values);
  }

  forgetPart(id: ThreadId, part: Part, first: number): void {
    this.turn.cells.delete(id + PART_SUFFIX[part] + first);
  }

  /** The first open page that has this iteration, or a later one. */
  pageFrom(id: ThreadId, index: number): Page | undefined {
    return this.read(id, 'paging')?.pages.find(({ end }) => index < end);
  }

  /** The item or batch of one of a Map's iterations. */
  itemAt(id: ThreadId, index: number): Json | undefined {
    const page = this.pageFrom(id, index);
    return page ? this.readPart(id, 'inputs', page.first)[index - page.first] : this.read(id, 'items')?.[index];
  }

  /** The indexes of the children that may have a cell. */
  *childrenOf(id: ThreadId): Generator<number> {
    const ranges = this.read(id, 'paging')?.pages ?? [{ first: 0, end: this.read(id, 'fork')?.total ?? 0 }];
    for (const { first, end } of ranges) for (let index = first; index < end; index++) yield index;
  }

  /** The indexes of the iterations that a thread is, or lies in. A branch of a Parallel state is none. */
  itemOf(id: ThreadId): number[] | undefined {
    const parent = parentOf(id);
    if (parent === undefined) return undefined;
    const outer = this.itemOf(parent);
    return this.forkOf(parent).limit === undefined ? outer : [...(outer ?? []), indexOf(id)];
  }

  siteOf(id: ThreadId): Site {
    const [step, item] = [this.get(id).state, this.itemOf(id)];
    return item ? { step, item } : { step };
  }

  variable(id: ThreadId, name: string): Json | undefined {
    for (let scope: ThreadId | undefined = id; scope !== undefined; scope = parentOf(scope)) {
      const variables = this.read(scope, 'variables');
      const value = variables && ownValue(variables, name);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  assign(id: ThreadId, values: JsonObject): void {
    this.write(id, 'variables', { ...this.read(id, 'variables'), ...values });
  }

  /** Makes a thread enter a state. Its old state must have no commands or children left. */
  moveTo(id: ThreadId, state: string, input: Json): void {
    if (this.history && !this.find(id)) this.history.born(id, input);
    this.set(id, { state, input, entered: this.turn.now, idle: this.find(id)?.idle ?? false, doing: {} });
    this.ready.add(id);
  }

  setDoing(id: ThreadId, doing: Activity): void {
    this.set(id, extended(this.get(id), { doing }));
  }

  /** Stops all that the thread's state has started. */
  interrupt(id: ThreadId): void {
    this.ready.delete(id);
    const { doing } = this.get(id);
    for (const wait of WAITS) if (doing[wait] !== undefined) this.turn.cancel(doing[wait]);
    if (!this.read(id, 'fork')) return;
    for (const index of this.childrenOf(id)) this.remove(childOf(id, index));
    const { pages = [], held = [] } = this.read(id, 'paging') ?? {};
    for (const { first } of pages) this.forgetPart(id, 'inputs', first);
    for (const { first } of held) this.forgetPart(id, 'results', first);
    this.forget(id, 'paging');
    this.forget(id, 'fork');
    this.forget(id, 'items');
    this.forget(id, 'searched');
  }

  remove(id: ThreadId): void {
    const cell = this.peek(id);
    if (!cell) return;
    if ('state' in cell) this.vacate(id);
    this.turn.cells.delete(id);
  }

  /** Clears all but the thread's own cell. */
  vacate(id: ThreadId): void {
    this.interrupt(id);
    this.forget(id, 'variables');
    this.forget(id, 'execution');
    this.history?.gone(id);
  }

  private forget(id: ThreadId, kind: keyof Companions): void {
    if (this.read(id, kind)) this.turn.cells.delete(id + SUFFIX[kind]);
  }
}
