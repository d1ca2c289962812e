import TinyQueue from 'tinyqueue';
import type { Clock } from '../../base/clock.ts';
import type { Demand } from '../handler.ts';
import type { RunAddress } from '../records.ts';

/** Gives a place back. */
export type Release = () => void;

/** A run that asks for places. */
export interface Applicant extends RunAddress {
  /** The definition's name. */
  name: string;
  startedAt: number;
  /** These two are of its first command in line. */
  priority: number;
  demand: Demand;
}

/** All that a queued run takes of memory. */
export interface QueuedRun extends Applicant {
  /** How many more places it can use. */
  wanted: number;
  /** The time of its marker, and of its next timer. */
  markerAt?: number;
  dueAt?: number;
}

export interface BacklogOwner {
  readonly isTaking: boolean;
  grant(run: RunAddress, place: Release): void;
}

/** What a definition has under way and in line. */
export interface BacklogStatus {
  name: string;
  running: number;
  queued: number;
  /** The first in line. */
  next: QueuedRun[];
}

interface Share {
  used: number;
  places: number;
  servedAt: number;
}

interface DefinitionShare extends Share {
  /** May hold runs that have left. */
  line: TinyQueue<QueuedRun>;
}

interface NamespaceShare extends Share {
  definitions: Map<string, DefinitionShare>;
  queued: Map<string, QueuedRun>;
}

/** After a run could not use its place, the store may be down, and the next would fare no better. */
const PAUSE_MS = 1000;
/** Shares are fractions, whose sums are not exact. */
const TOLERANCE = 1e-6;
const LONG = 1000;
const TIDY_EVERY = 64;
const UNUSED: Share = { used: 0, places: 0, servedAt: 0 };

const inOrder = (a: Applicant, b: Applicant) => b.priority - a.priority || a.startedAt - b.startedAt;

function count(share: Share, places: number, demand: Demand): void {
  share.places += places;
  share.used = share.places === 0 ? 0 : share.used + places * demand.share;
}

function byUse(a = UNUSED, b = UNUSED): number {
  return Math.abs(a.used - b.used) > TOLERANCE ? a.used - b.used : a.servedAt - b.servedAt;
}

/**
 * The runs that wait for room in this process. A free place goes to the namespace that uses the least, and there to the
 * highest priority, the definition that uses the least, and the oldest run. It is only a cache: a queued run keeps a
 * due marker, by which the sweep brings it back here.
 */
export class Backlog {
  private readonly namespaces = new Map<string, NamespaceShare>();
  private grants = 0;
  /** Runs in line. */
  private length = 0;
  private isPaused = false;

  constructor(
    private readonly owner: BacklogOwner,
    private readonly clock: Clock,
  ) {}

  get size(): number {
    return this.length;
  }

  get isLong(): boolean {
    return this.length >= LONG;
  }

  /** A place, if one is free and no other run comes first. */
  take(applicant: Applicant): Release | undefined {
    const first = this.length > 0 && this.first(false);
    const mustYield = first && first.runId !== applicant.runId && this.compare(first, applicant) <= 0;
    return mustYield ? undefined : this.occupy(applicant);
  }

  /** A place, if one is free, whoever waits. */
  occupy({ namespace, name, demand }: Applicant): Release | undefined {
    const release = demand.take(namespace);
    if (!release) return undefined;
    const [outer, inner] = this.sharesOf(namespace, name);
    count(outer, 1, demand);
    count(inner, 1, demand);
    outer.servedAt = inner.servedAt = ++this.grants;
    return () => {
      count(outer, -1, demand);
      count(inner, -1, demand);
      release();
    };
  }

  find({ namespace, runId }: RunAddress): QueuedRun | undefined {
    return this.namespaces.get(namespace)?.queued.get(runId);
  }

  add(run: QueuedRun): void {
    const known = this.find(run);
    if (known?.priority === run.priority) return void Object.assign(known, run);
    const [namespace, definition] = this.sharesOf(run.namespace, run.name);
    if (!known) this.length++;
    namespace.queued.set(run.runId, run);
    definition.line.push(run);
  }

  remove({ namespace, runId }: RunAddress): void {
    if (this.length > 0 && this.namespaces.get(namespace)?.queued.delete(runId)) this.length--;
  }

  /** Takes the first out of the line. */
  shift(): QueuedRun | undefined {
    const run = this.length > 0 ? this.first(false) : undefined;
    if (run) this.remove(run);
    return run;
  }

  /** Hands out the free places. Nobody passes the first in line, so a large demand is met in the end. */
  serve(): void {
    // With nobody in line there are only idle shares to forget, which is worth a look now and then.
    if (this.isPaused || !this.owner.isTaking || (this.length === 0 && this.grants % TIDY_EVERY !== 0)) return;
    for (let run = this.first(true); run; run = this.first(true)) {
      const place = this.occupy(run);
      if (!place) return;
      if (--run.wanted === 0) this.remove(run);
      this.owner.grant(run, place);
    }
  }

  pause(): void {
    if (this.isPaused) return;
    this.isPaused = true;
    this.clock.after(PAUSE_MS, () => {
      this.isPaused = false;
      this.serve();
    });
  }

  *runs(): Generator<QueuedRun> {
    for (const { queued } of this.namespaces.values()) yield* queued.values();
  }

  namespacesInLine(): string[] {
    return [...this.namespaces].flatMap(([name, { queued }]) => (queued.size > 0 ? name : []));
  }

  /** Of the definitions that have runs in line. */
  statusIn(namespace: string, mostShown: number): BacklogStatus[] {
    return [...(this.namespaces.get(namespace)?.definitions ?? [])].flatMap(([name, { places, line }]) => {
      const runs = line.data.filter((run) => this.find(run) === run);
      const queued = runs.reduce((sum, { wanted }) => sum + wanted, 0);
      const heap = new TinyQueue(runs, inOrder);
      const next = Array.from({ length: Math.min(mostShown, heap.length) }, () => heap.pop()!);
      return queued > 0 ? { name, running: places, queued, next } : [];
    });
  }

  /** A share is idle between two steps of a run too, so it is forgotten only after a turn. */
  private first(forgetsIdle: boolean): QueuedRun | undefined {
    let first: QueuedRun | undefined;
    for (const [namespace, { definitions, queued }] of this.namespaces) {
      for (const [name, { line, places }] of definitions) {
        let run = line.peek();
        for (; run && queued.get(run.runId) !== run; run = line.peek()) line.pop();
        if (forgetsIdle && !run && places === 0) definitions.delete(name);
        if (run && (!first || this.compare(run, first) < 0)) first = run;
      }
      if (definitions.size === 0) this.namespaces.delete(namespace);
    }
    return first;
  }

  private compare(a: Applicant, b: Applicant): number {
    const [ofA, ofB] = [this.namespaces.get(a.namespace), this.namespaces.get(b.namespace)];
    if (a.namespace !== b.namespace) return byUse(ofA, ofB);
    return (
      b.priority - a.priority || byUse(ofA?.definitions.get(a.name), ofB?.definitions.get(b.name)) || inOrder(a, b)
    );
  }

  private sharesOf(namespace: string, name: string): [NamespaceShare, DefinitionShare] {
    let outer = this.namespaces.get(namespace);
    if (!outer) this.namespaces.set(namespace, (outer = { ...UNUSED, definitions: new Map(), queued: new Map() }));
    let inner = outer.definitions.get(name);
    if (!inner) outer.definitions.set(name, (inner = { ...UNUSED, line: new TinyQueue<QueuedRun>([], inOrder) }));
    return [outer, inner];
  }
}
