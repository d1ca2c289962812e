import type { Cells, RunEvent, Turn } from '../driver/interpreter.ts';

/** What an ordinary event sets going is done at once, so that the next event finds the run at rest. */
const STEPS_PER_EVENT = 8;

/** Gives the test that an interpreter makes before each step that follows from an event. */
export function stepLimit(event: RunEvent, turn: Turn): () => boolean {
  let granted = event.type === 'continue' ? 1 : STEPS_PER_EVENT;
  return () => granted-- > 0 || !turn.isFull;
}

type Link<Id> = { previous?: Id; next?: Id };

/**
 * A queue without duplicates, of what is left to do. It is in memory until a full turn saves it. What is saved is a
 * linked list of cells, so that no event pays for its length.
 */
export class Backlog<Id extends string | number> {
  private readonly unsaved = new Set<Id>();
  private readonly cursor = this.unsaved.values();
  /** Of the saved part, which comes first. */
  private ends: { first: Id; last: Id } | undefined;

  constructor(
    private readonly cells: Cells,
    private readonly name: string,
  ) {
    this.ends = cells.get(name);
  }

  get isEmpty(): boolean {
    return !this.ends && this.unsaved.size === 0;
  }

  add(id: Id): void {
    if (!this.linkOf(id)) this.unsaved.add(id);
  }

  /** Removes the first. The queue must not be empty. */
  take(): Id {
    const id = this.ends ? this.ends.first : this.cursor.next().value!;
    this.delete(id);
    return id;
  }

  delete(id: Id): void {
    const link = this.linkOf(id);
    if (!link) return void this.unsaved.delete(id);
    const { previous, next } = link;
    const { first, last } = this.ends!;
    this.cells.delete(this.keyOf(id));
    if (previous !== undefined) this.relink(previous, { next });
    if (next !== undefined) this.relink(next, { previous });
    this.setEnds(first === id ? next : first, last === id ? previous : last);
  }

  clear(): void {
    while (this.ends) this.take();
    this.unsaved.clear();
  }

  save(): void {
    for (const id of this.unsaved) {
      const { first = id, last } = this.ends ?? {};
      if (last !== undefined) this.relink(last, { next: id });
      this.relink(id, { previous: last });
      this.setEnds(first, id);
    }
    this.unsaved.clear();
  }

  private keyOf(id: Id): string {
    return `${this.name} ${id}`;
  }

  private linkOf(id: Id): Link<Id> | undefined {
    return this.ends && this.cells.get<Link<Id>>(this.keyOf(id));
  }

  private relink(id: Id, change: Link<Id>): void {
    const { previous, next } = { ...this.linkOf(id), ...change };
    this.cells.set(this.keyOf(id), { previous, next });
  }

  private setEnds(first: Id | undefined, last: Id | undefined): void {
    this.ends = first === undefined || last === undefined ? undefined : { first, last };
    if (this.ends) this.cells.set(this.name, this.ends);
    else this.cells.delete(this.name);
  }
}
