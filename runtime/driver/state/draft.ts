import type { Note } from '../notes.ts';
import { TABLE_NAMES, type Entry, type OpenCommand, type RunMeta, type TableChanges, type Tables } from '../records.ts';
import { diff } from './patch.ts';
import type { RunState } from './run-state.ts';

const UNCHANGED: ReadonlyMap<string, never> = new Map<string, never>();

/** A table with changes laid over it. */
export class Overlay<T> {
  /** Most turns leave most tables alone. */
  private own?: Map<string, T | undefined>;

  constructor(private readonly base: ReadonlyMap<string, T>) {}

  get changes(): ReadonlyMap<string, T | undefined> {
    return this.own ?? UNCHANGED;
  }

  get(key: string): T | undefined {
    return this.changes.has(key) ? this.changes.get(key) : this.base.get(key);
  }

  set(key: string, value: T): void {
    (this.own ??= new Map()).set(key, value);
  }

  delete(key: string): void {
    if (this.base.has(key)) (this.own ??= new Map()).set(key, undefined);
    else this.own?.delete(key);
  }

  keys(): string[] {
    return [...new Set([...this.base.keys(), ...this.changes.keys()])].filter((key) => this.get(key) !== undefined);
  }

  get size(): number {
    let size = this.base.size;
    for (const [key, value] of this.changes) size += Number(value !== undefined) - Number(this.base.has(key));
    return size;
  }

  patches(): TableChanges | undefined {
    if (!this.own) return undefined;
    let patches: TableChanges | undefined;
    for (const [key, value] of this.changes) {
      const patch = diff(this.base.get(key), value);
      if (patch) (patches ??= []).push([key, patch]);
    }
    return patches;
  }
}

/** The next entry of a run, in the making. Dropping a draft leaves the state as it was. */
export class Draft {
  readonly seq: number;
  readonly meta: RunMeta;
  readonly cells: Overlay<Tables['cells']>;
  readonly commands: Overlay<Tables['commands']>;
  readonly held: Overlay<Tables['held']>;
  readonly mail: Overlay<Tables['mail']>;
  readonly receipts: Overlay<Tables['receipts']>;
  readonly notes: Note[] = [];
  archive: Entry['archive'];
  /** Commands to dispatch after the commit, though no driver holds them. */
  readonly foreseen: string[] = [];
  /** It has queued a command. */
  hasQueued = false;
  /** Commit even if nothing changed, so that a slower writer loses this place in the journal. */
  fence = false;
  /** Pauses the run for this turn alone. */
  holdsEvents = false;
  /** It has left work undone that a newer driver understands. */
  isForNewer = false;

  constructor(
    readonly state: RunState,
    readonly now: number,
  ) {
    this.seq = state.seq + 1;
    this.meta = { ...state.meta };
    this.cells = new Overlay(state.tables.cells);
    this.commands = new Overlay(state.tables.commands);
    this.held = new Overlay(state.tables.held);
    this.mail = new Overlay(state.tables.mail);
    this.receipts = new Overlay(state.tables.receipts);
  }

  /** Its events are held, and no command is taken. */
  get isPaused(): boolean {
    return this.holdsEvents || this.meta.suspended === true || this.meta.retry !== undefined;
  }

  get isEmpty(): boolean {
    if (this.fence || this.archive || this.notes.length > 0) return false;
    return TABLE_NAMES.every((name) => this[name].changes.size === 0) && !diff(this.state.meta, this.meta);
  }

  /** The commands that pass a test, given those that passed it when the draft was begun. */
  select(committed: Iterable<string>, test: (command: OpenCommand) => boolean): [string, OpenCommand][] {
    const found: [string, OpenCommand][] = [];
    for (const id of committed) {
      if (!this.commands.changes.has(id)) found.push([id, this.commands.get(id)!]);
    }
    for (const [id, command] of this.commands.changes) {
      if (command && test(command)) found.push([id, command]);
    }
    return found;
  }

  isHolder(holder: string): boolean {
    for (const command of this.commands.changes.values()) if (command?.holder === holder) return true;
    for (const id of this.state.timerIndex.byHolder.of(holder)) if (!this.commands.changes.has(id)) return true;
    return false;
  }

  countAdmitted(name: string): number {
    return this.count(this.state.timerIndex.admitted.of(name).size, (it) => it.admitted && it.name === name);
  }

  get hasWorkElsewhere(): boolean {
    return this.count(this.state.timerIndex.working, (it) => it.working) > 0;
  }

  /** As the state will, once this is committed. */
  get awaitsRoom(): boolean {
    const { queued } = this.state.timerIndex;
    if (queued.isEmpty && !this.hasQueued) return false;
    const names = new Set(queued.names());
    for (const command of this.commands.changes.values()) if (command?.queued) names.add(command.name);
    const isQueued = (name: string) => this.count(queued.sizeOf(name), (it) => it.queued && it.name === name) > 0;
    return !this.meta.suspended && [...names].some((name) => isQueued(name) && this.countAdmitted(name) === 0);
  }

  /** How many commands pass a test, given how many did when the draft was begun. */
  private count(committed: number, test: (command: OpenCommand) => boolean | undefined): number {
    const passes = (command?: OpenCommand) => (command && test(command) ? 1 : 0);
    let count = committed;
    for (const [id, command] of this.commands.changes)
      count += passes(command) - passes(this.state.tables.commands.get(id));
    return count;
  }

  /** When a driver next has something to take, if ever. */
  nextDueAt(): number | undefined {
    if (this.meta.suspended) return undefined;
    if (this.meta.retry) return this.meta.retry.at;
    if (this.held.size > 0 || this.meta.continues) return this.now;
    let soonest = Infinity;
    for (const { id, at } of this.state.timerIndex.soonestFirst()) {
      if (this.commands.changes.has(id)) continue;
      soonest = at;
      break;
    }
    for (const command of this.commands.changes.values()) soonest = Math.min(soonest, command?.dueAt ?? Infinity);
    return soonest === Infinity ? undefined : soonest;
  }

  toEntry(): Entry {
    return {
      at: this.now,
      meta: this.seq === 0 ? [this.meta] : diff(this.state.meta, this.meta),
      cells: this.cells.patches(),
      commands: this.commands.patches(),
      held: this.held.patches(),
      mail: this.mail.patches(),
      receipts: this.receipts.patches(),
      notes: this.notes.length > 0 ? this.notes : undefined,
      archive: this.archive,
    };
  }

  /** Makes the committed draft the state. Values are taken as they are, so that the next diff finds what they share. */
  adopt(bytes: number): void {
    for (const name of TABLE_NAMES) {
      const { changes } = this[name];
      if (changes.size > 0) changes.forEach((value, key) => this.state.write(name, key, value));
    }
    this.state.advance(this.meta, this.notes, bytes);
  }
}
