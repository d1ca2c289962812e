import type { HistoryEvent, Run, RunDefinition } from '../../../features/runs/client.ts';
import type { Position } from '../../../languages/graph.ts';
import { api } from '../../core/api.ts';
import { useQuery } from '../../core/hooks.ts';

/** How many events are held of a run's end, and of its beginning. What lies between is read on request. */
const WINDOW = 1000;

export interface Followed {
  run: Run;
  definition: RunDefinition;
  position: Position;
  /** The newest events, without their inputs and outputs. */
  events: HistoryEvent[];
  /** The first events, where those are not among the newest. */
  opening: HistoryEvent[];
  cursor: string;
  /** Set if there are events before `events`. */
  earlier?: string;
}

export const historyOf = (runId: string, query: object) => api.history(runId, { brief: true, limit: WINDOW, ...query });

async function follow(runId: string, known?: Followed): Promise<Followed> {
  // The run is read first, so that the events are never behind a run that has ended.
  const run = await api.getRun(runId);
  const news = known && (await historyOf(runId, { cursor: known.cursor }));
  const goesOn = known && news && !news.hasMore && known.events.length + news.items.length < 2 * WINDOW;
  // A restart may bring another version.
  const isSameDefinition = goesOn && !news.items.some(({ type }) => type === 'run.restarted');
  const [page, definition, position] = await Promise.all([
    goesOn ? { ...news, earlier: known.earlier } : historyOf(runId, { upTo: 'end' }),
    isSameDefinition ? known.definition : api.runDefinition(runId),
    api.runPosition(runId),
  ]);
  const events = goesOn ? (page.items.length > 0 ? [...known.events, ...page.items] : known.events) : page.items;
  let opening = goesOn ? known.opening : [];
  if (!goesOn && page.earlier && definition.graph) {
    const { items } = await historyOf(runId, {});
    const overlap = items.findIndex(({ cursor }) => cursor === events[0]?.cursor);
    opening = overlap < 0 ? items : items.slice(0, overlap);
  }
  return { run, definition, position, events, opening, cursor: page.cursor, earlier: page.earlier };
}

/** Even a run that has ended is looked at now and then, since someone else may restart it. */
export function useFollowed(runId: string) {
  const pauseOf = ({ run: { status, endedAt } }: Followed) =>
    status === 'succeeded' ? undefined : endedAt ? 10_000 : status === 'running' || status === 'queued' ? 1000 : 2000;
  return useQuery<Followed>((known) => follow(runId, known), [runId], pauseOf);
}
