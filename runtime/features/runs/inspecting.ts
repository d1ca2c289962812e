import { PackrunError } from '../../base/errors.ts';
import type { HistoryEvent, HistoryPage, HistoryQuery, RunDefinition } from '../../client/client.ts';
import type { Happening } from '../../driver/history.ts';
import { LARGE } from '../../driver/storage/large-values.ts';
import type { Position } from '../../languages/graph.ts';
import { graphOf, positionOf } from '../../languages/graphs.ts';
import { languageOf } from '../../languages/index.ts';
import { addressIn, noSuchRun, readRun, type Scope } from '../common/run-lookup.ts';
import { stepEstimates } from '../statistics/forecasts.ts';
import { presentHappening } from './presentation.ts';

/** A page of history ends early once it is this long. */
const PAGE_CHARACTERS = 2_000_000;
const LONGEST_STRETCH = 256;

export async function definitionOf(scope: Scope, runId: string): Promise<RunDefinition> {
  const { namespace, plans } = scope;
  const { meta } = await readRun(scope, runId);
  const { language, source } = await plans.get(namespace, meta.plan);
  const estimates = await stepEstimates(scope, meta.plan, meta.startedAt);
  if (!languageOf(language)) return { language, estimates };
  const { program } = await plans.compiled(namespace, meta.plan);
  return { language, file: source.file, text: source.text, graph: graphOf(language, program), estimates };
}

export async function positionIn(scope: Scope, runId: string): Promise<Position> {
  const { namespace, plans, driver } = scope;
  const state = await driver.inspect(addressIn(scope, runId));
  if (!state) throw noSuchRun(runId);
  const { meta, cells } = state;
  const [{ language }, { program }] = await Promise.all([
    plans.get(namespace, meta.plan),
    plans.compiled(namespace, meta.plan),
  ]);
  const position = positionOf(language, program, {
    get: (key) => cells.get(key) as never,
    keys: () => [...cells.keys()],
  });
  return meta.outcome && !('error' in meta.outcome) ? { statuses: position.statuses } : position;
}

/** Gathers events until the page is full. */
class Gathering {
  readonly items: HistoryEvent[] = [];
  private characters = 0;

  constructor(
    private readonly runId: string,
    private readonly query: HistoryQuery,
  ) {}

  get isFull(): boolean {
    return this.items.length >= (this.query.limit ?? 100) || this.characters > PAGE_CHARACTERS;
  }

  add(happening: Happening): void {
    const { brief = false } = this.query;
    const event = { ...presentHappening(this.runId, happening, brief), cursor: happening.cursor };
    if (brief && !event.log) return void this.items.push(event);
    const text = JSON.stringify(event);
    this.characters += text.length;
    // Large values are shared with the driver, so a caller gets a copy.
    this.items.push(text.length > LARGE ? (JSON.parse(text) as HistoryEvent) : event);
  }
}

export async function historyOf(scope: Scope, runId: string, query: HistoryQuery): Promise<HistoryPage> {
  if (query.upTo !== undefined) return historyUpTo(scope, runId, query.upTo, query);
  // Following a run must not cost a load of its whole state for each page.
  if (query.cursor === undefined) await readRun(scope, runId);
  const page = new Gathering(runId, query);
  let { cursor = '0-0' } = query;
  for await (const happening of scope.driver.history(addressIn(scope, runId), query.cursor)) {
    if (page.isFull) return { items: page.items, cursor, hasMore: true };
    page.add(happening);
    ({ cursor } = happening);
  }
  return { items: page.items, cursor, hasMore: false };
}

const placeOf = (cursor: string) => cursor.split('-').map(Number) as [seq: number, index: number];

function isPast(cursor: string, bound: string): boolean {
  const [[seq, index], [lastSeq, lastIndex]] = [placeOf(cursor), placeOf(bound)];
  return seq > lastSeq || (seq === lastSeq && index > lastIndex);
}

/** The journal reads only forwards, so this takes stretches of it, from the newest back. */
async function historyUpTo(scope: Scope, runId: string, upTo: string, query: HistoryQuery): Promise<HistoryPage> {
  if (query.cursor !== undefined || !/^(end|\d{1,9}-\d{1,9})$/.test(upTo)) {
    throw new PackrunError('invalid', '"upTo" is "end" or the cursor of an event, and does not go with "cursor".');
  }
  const end = `${(await readRun(scope, runId)).seq + 1}-0`;
  const cursor = upTo === 'end' || isPast(upTo, end) ? end : upTo;
  const page = new Gathering(runId, query);
  const answer = (earlier?: string) => ({ items: page.items.reverse(), cursor, hasMore: cursor !== end, earlier });

  // An entry may hold one event or thousands, so the stretches begin short.
  for (let bound = cursor, length = 4; bound !== '0-0'; length = Math.min(4 * length, LONGEST_STRETCH)) {
    const from = `${Math.max(0, placeOf(bound)[0] - length)}-0`;
    const stretch: Happening[] = [];
    for await (const happening of scope.driver.history(addressIn(scope, runId), from)) {
      if (isPast(happening.cursor, bound)) break;
      stretch.push(happening);
    }
    for (const happening of stretch.reverse()) {
      if (page.isFull) return answer(happening.cursor);
      page.add(happening);
    }
    bound = from;
  }
  return answer();
}
