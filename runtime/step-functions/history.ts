import { z } from 'zod';
import type { ExecutionEvent } from '../commands/execution-events.ts';
import { statesLanguage } from '../languages/states/index.ts';
import { eventsOfIteration, rebuiltEvents, recordedEvents, type Placed } from './events.ts';
import { noSuchExecution, readExecution, startOf, type Found } from './finding.ts';
import { ARN, dateOf, operation, type Call } from './operation.ts';
import { invalidToken, PAGING, placeIn, sizeOf, tokenFor } from './paging.ts';

/** A function on Lambda can answer 6 MB, and a payload is quoted twice on its way. */
const CHARACTERS_PER_PAGE = 1_000_000;
const DATA = /^(input|output|assignedVariables)(Details)?$/;

function shown({ event: { type, id, previousEventId, details }, at }: Placed, withData: boolean) {
  const kind = /State(Entered|Exited)$/.exec(type)?.[0] ?? type;
  const field = `${kind[0]!.toLowerCase()}${kind.slice(1)}EventDetails`;
  const kept = details && Object.fromEntries(Object.entries(details).filter(([name]) => withData || !DATA.test(name)));
  return { timestamp: dateOf(at), type, id, previousEventId, [field]: kept };
}

/** The place of an event: an entry of the journal, and its id. */
type Place = { seq: number; id: ExecutionEvent['id'] };

/** Gives the events from an entry on. Those that are not recorded all lie at entry 0. */
type Reader = (from: number) => AsyncIterable<Placed> | Placed[];

async function readerOf(call: Call, { arn, run, iteration }: Found): Promise<{ read: Reader; end: number }> {
  if (iteration) {
    const events = await eventsOfIteration(call, run, iteration.name);
    if (events.length === 0) throw noSuchExecution(arn);
    return { read: () => events, end: 0 };
  }
  const { language } = await call.context.plans.get(call.context.namespace, run.meta.plan);
  const started = startOf(run);
  if (!started || started.expressId || language !== statesLanguage.language)
    return { read: () => rebuiltEvents(call, run, arn.region), end: 0 };
  async function* read(from: number) {
    let hasBegun = from > 0;
    for await (const placed of recordedEvents(call, run, from)) {
      if (placed.event.of !== undefined) continue;
      hasBegun ||= placed.event.type === 'ExecutionStarted';
      if (!hasBegun) break;
      yield placed;
    }
    // It is queued, or was stopped before its first state.
    if (!hasBegun) yield* rebuiltEvents(call, run, arn.region);
  }
  return { read, end: run.seq };
}

async function* forwards(read: Reader, after?: Place): AsyncGenerator<Placed> {
  for await (const placed of read(after?.seq ?? 0)) if (placed.event.id > (after?.id ?? 0)) yield placed;
}

/** Reads ever longer stretches before `end`, until one has a page and one more. */
async function backwards(read: Reader, end: number, size: number, before?: Place): Promise<Placed[]> {
  for (let span = size + 1; ; span *= 4) {
    const from = Math.max(0, (before?.seq ?? end) - span);
    const newest: Placed[] = [];
    for await (const placed of read(from)) {
      if (placed.event.id >= (before?.id ?? Infinity)) break;
      if (newest.push(placed) > size + 1) newest.shift();
    }
    if (from === 0 || newest.length > size) return newest.reverse();
  }
}

export const historyOperations = {
  GetExecutionHistory: operation(
    'viewer',
    {
      executionArn: ARN,
      reverseOrder: z.boolean().optional(),
      includeExecutionData: z.boolean().default(true),
      ...PAGING,
    },
    async (call, request) => {
      const token = placeIn(request);
      if (token !== undefined && !/^\d{1,9} \d{1,9}$/.test(token)) throw invalidToken();
      const [seq, id] = token?.split(' ').map(Number) ?? [];
      const place = seq === undefined ? undefined : { seq, id: id! };
      const { read, end } = await readerOf(call, await readExecution(call, request.executionArn));
      const size = sizeOf(request);

      const events: object[] = [];
      let characters = 0;
      let last: Placed | undefined;
      for await (const placed of request.reverseOrder
        ? await backwards(read, end, size, place)
        : forwards(read, place)) {
        if (last && (events.length === size || characters >= CHARACTERS_PER_PAGE))
          return { events, nextToken: tokenFor(`${last.seq} ${last.event.id}`) };
        events.push(shown((last = placed), request.includeExecutionData));
        characters += JSON.stringify(events.at(-1)).length;
      }
      return { events };
    },
  ),
};
