import type { ExecutionEvent } from '../../../commands/execution-events.ts';
import type { Cells, Turn } from '../../../driver/interpreter.ts';
import { ROOT, type ThreadId } from '../run/threads.ts';

/** Where a thread stands in the history. */
export interface Trail {
  /** The thread whose execution it belongs to: the root, or an iteration of a distributed Map. */
  owner: ThreadId;
  /** The event that its next one follows. */
  last: number;
  /** The state that it has entered, and the event before that. */
  state?: string;
  before?: number;
  task?: 'scheduled' | 'started' | 'submitted';
  /** The end of the iteration that has ended last. */
  joined?: number;
  mapRun?: string;
}

/** Of an execution. */
export interface Log {
  count: number;
  /** These three are for an iteration. A brief one records only its start and its end. */
  name?: string;
  machine?: string;
  isBrief?: boolean;
  mapRuns?: number;
}

/** A turn ends once its events hold so many characters. */
const CHARACTERS_PER_TURN = 4_000_000;
/** By the cells of a turn, which several events of the driver can share. */
const characters = new WeakMap<Cells, number>();

/** Numbers events and stores them with the commit, so that they cost later steps nothing. */
export class EventLog {
  constructor(private readonly turn: Turn) {}

  get isFull(): boolean {
    return (characters.get(this.turn.cells) ?? 0) >= CHARACTERS_PER_TURN;
  }

  trailOf(id: ThreadId): Trail {
    return this.turn.cells.get<Trail>(`${id}e`) ?? { owner: ROOT, last: 0 };
  }

  change(id: ThreadId, change: Partial<Trail>): void {
    this.turn.cells.set(`${id}e`, { ...this.trailOf(id), ...change });
  }

  logOf(owner: ThreadId): Log {
    return this.turn.cells.get<Log>(`${owner}n`) ?? { count: 0 };
  }

  changeLog(owner: ThreadId, change: Partial<Log>): void {
    this.turn.cells.set(`${owner}n`, { ...this.logOf(owner), ...change });
  }

  forget(id: ThreadId): void {
    if (this.trailOf(id).owner === id) this.turn.cells.delete(`${id}n`);
    this.turn.cells.delete(`${id}e`);
  }

  /** An event that the thread's next one follows. */
  add(id: ThreadId, type: string, details?: ExecutionEvent['details'], more?: Partial<ExecutionEvent>): void {
    this.change(id, { last: this.addAside(id, type, details, more) });
  }

  /** An event that none follows. Gives its id. */
  addAside(id: ThreadId, type: string, details?: ExecutionEvent['details'], more?: Partial<ExecutionEvent>): number {
    const { owner, last } = this.trailOf(id);
    const { count, name, isBrief } = this.logOf(owner);
    if (isBrief && !type.startsWith('Execution')) return count;
    this.changeLog(owner, { count: count + 1 });
    const text = JSON.stringify({ type, id: count + 1, previousEventId: last, details, of: name, ...more });
    characters.set(this.turn.cells, (characters.get(this.turn.cells) ?? 0) + text.length);
    this.turn.archive(JSON.parse(text) as never);
    return count + 1;
  }
}
