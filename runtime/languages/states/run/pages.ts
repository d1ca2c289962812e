import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { READER_FAILED, readItems, type ItemPage } from '../../../commands/map-storage.ts';
import type { Command, Result } from '../../../driver/interpreter.ts';
import { RUNTIME, StateError, type Fault } from '../errors.ts';
import { settle } from '../expressions/settings.ts';
import { resolve, type Template } from '../expressions/templates.ts';
import { preview, refuseSecrets } from '../expressions/values.ts';
import type { Work } from '../expressions/work.ts';
import type { MapState, Reader } from '../program.ts';
import { complete } from './exits.ts';
import { issue } from './issue.ts';
import { batch, isBatched, itemsIn, toleranceOf } from './items.ts';
import { holdResults, nextFile, noteWritten, resultOfMap } from './results.ts';
import { childOf, type Ended, type Origin, type Page, type Paging, type Thread } from './threads.ts';
import type { Visit } from './visit.ts';

// A Map with an ItemReader or a ResultWriter keeps only a window of its iterations. Its items come in pages. Once all
// iterations of a page have ended, the page is closed: their cells go, and their results wait for the writer.
// The Map has one command at a time, which either reads or writes.

/** Slow iterations hold their pages open. No more is read while those have so many. */
const MOST_ITERATIONS_KEPT = 50_000;
const MOST_PAGES_KEPT = 256;

export function* startPaging(visit: Visit, { reader, writer }: MapState, input: Json): Work {
  const mapRunId = visit.threads.history?.nextMapRunId ?? visit.turn.uuid();
  const paging: Paging = { mapRunId, read: 0, pages: [], failed: 0, held: [], files: [] };
  if (writer?.parameters) paging.target = yield* locationOf(visit, writer.parameters, input, 'ResultWriter');
  if (reader) Object.assign(paging, yield* sourceOf(visit, reader, input));
  visit.threads.write(visit.id, 'paging', paging);
}

function* sourceOf(visit: Visit, reader: Reader, input: Json): Work<Pick<Paging, 'request' | 'most'>> {
  const { isListed, format } = reader;
  const parameters = yield* locationOf(visit, reader.parameters, input, 'ItemReader');
  const most = reader.maxItems ? yield* settle(reader.maxItems, input, visit) : 0;
  if (!isListed && !format) throw new StateError(RUNTIME, 'packrun cannot read this InputType.');
  return { request: { parameters, isListed, ...(format && { format }) }, most };
}

function* locationOf(visit: Visit, template: Template, input: Json, what: string): Work<JsonObject> {
  const parameters = yield* resolve(template, input, visit);
  refuseSecrets(parameters, `The ${what}`);
  if (isObject(parameters) && typeof parameters.Bucket === 'string') return parameters;
  throw new StateError(RUNTIME, `The ${what} needs the name of a Bucket, and got ${preview(parameters)}.`);
}

/** Takes the inputs of further iterations. */
export function addPage({ threads, id }: Visit, inputs: Json[], origin: Origin): void {
  if (inputs.length === 0) return;
  const fork = threads.forkOf(id);
  const paging = threads.pagingOf(id);
  const page: Page = { first: fork.total, end: fork.total + inputs.length, awaited: fork.total, ...origin };
  threads.writePart(id, 'inputs', page.first, inputs);
  threads.write(id, 'paging', { ...paging, pages: [...paging.pages, page] });
  threads.write(id, 'fork', { ...fork, total: page.end });
}

/** Closes pages, and reads or writes what is due. Leaves the state once there is nothing more. */
export function* turnPages(visit: Visit, state: MapState): Work<Fault | void> {
  const { threads, id } = visit;
  closePages(visit, state);
  const { doing } = threads.get(id);
  if (doing.work !== undefined) return;

  const paging = threads.pagingOf(id);
  const isOver = !paging.request && paging.pages.length === 0;
  const command = nextFile(visit, state, isOver) ?? nextRead(visit, state, paging);
  if (command) return threads.setDoing(id, { ...doing, work: issue(visit, command) });
  if (isOver) return paging.fault ?? (yield* complete(visit, state, resultOfMap(visit, state)));
}

function nextRead({ threads, id }: Visit, state: MapState, { request, most = 0, pages }: Paging): Command | undefined {
  if (!request) return undefined;
  if (most < 0) throw new StateError(READER_FAILED, `MaxItems must not be negative, and is ${most}.`);
  const kept = pages.reduce((sum, { first, end }) => sum + end - first, 0);
  const isLastBegun = threads.forkOf(id).next >= (pages.at(-1)?.first ?? 0);
  if (!isLastBegun || kept >= MOST_ITERATIONS_KEPT || pages.length >= MOST_PAGES_KEPT) return undefined;
  const isCounted = request.cursor === undefined && state.toleratedPercentage !== undefined;
  return readItems(isCounted ? { ...request, isCounted } : request);
}

const isEnded = (cell: Thread | Ended | undefined): cell is Ended => cell !== undefined && 'output' in cell;

function closePages(visit: Visit, state: MapState): void {
  const { threads, id } = visit;
  for (const page of threads.pagingOf(id).pages) {
    let { awaited } = page;
    while (awaited < page.end && isEnded(threads.peek(childOf(id, awaited)))) awaited++;
    if (awaited === page.awaited) continue;
    const failed = awaited === page.end ? closePage(visit, state, page) : 0;
    const paging = threads.pagingOf(id);
    const rest = awaited === page.end ? [] : [{ ...page, awaited }];
    const pages = paging.pages.flatMap((other) => (other.first === page.first ? rest : [other]));
    threads.write(id, 'paging', { ...paging, pages, failed: paging.failed + failed });
  }
}

/** Gives the number of its items that have failed. */
function closePage(visit: Visit, state: MapState, { first }: Page): number {
  const { threads, id } = visit;
  const inputs = threads.readPart(id, 'inputs', first);
  const cells = inputs.map((_, at) => threads.peek(childOf(id, first + at)));
  holdResults(visit, state, first, cells.filter(isEnded));
  for (const at of inputs.keys()) threads.remove(childOf(id, first + at));
  threads.forgetPart(id, 'inputs', first);
  return cells.reduce((sum, cell, at) => sum + (isEnded(cell) && cell.failed ? itemsIn(state, inputs[at]) : 0), 0);
}

/** Stops a Map whose fault will be caught. No restart can finish it then, so its results are written first. */
export function windUp(visit: Visit, state: MapState, fault: Fault): void {
  const { threads, turn, id } = visit;
  const { work, ...doing } = visit.thread.doing;
  if (work !== undefined) turn.cancel(work);
  threads.setDoing(id, doing);
  for (const page of threads.pagingOf(id).pages) closePage(visit, state, page);
  const { request: _request, ...paging } = threads.pagingOf(id);
  threads.write(id, 'paging', { ...paging, pages: [], fault });
  threads.ready.add(id);
}

/** Takes the reply to the Map's command. */
export function* continueMap(visit: Visit, state: MapState, result: Result): Work<Fault | undefined> {
  const { threads, id } = visit;
  if ('error' in result) return result.error;
  const { work: _work, ...doing } = visit.thread.doing;
  threads.setDoing(id, doing);
  threads.ready.add(id);
  if (typeof result.output === 'number') noteWritten(visit, result.output);
  else yield* takePage(visit, state, result.output as ItemPage);
  return undefined;
}

function* takePage(visit: Visit, state: MapState, page: ItemPage): Work {
  const { threads, id } = visit;
  const { request, carried, ...paging } = threads.pagingOf(id);
  const input = yield* resolve(state.inputPath, visit.input, visit);
  const most = paging.most || Infinity;
  const items = page.items.slice(0, most - paging.read);
  const read = paging.read + items.length;
  const cursor = read < most ? page.cursor : undefined;
  const origin: Origin = { source: page.source, ...(page.isKeyed && { isKeyed: true }) };

  const next: Paging = { ...paging, read };
  if (request && cursor !== undefined) next.request = { ...request, cursor };
  let inputs = items;
  if (isBatched(state)) {
    const batches = yield* batch(visit, state, input, { items, origin, first: paging.read, carried });
    if (next.request) next.carried = batches.pop()?.Items ?? [];
    inputs = batches;
  }
  if (request?.cursor === undefined) {
    const tolerated = yield* toleranceOf(visit, state, input, Math.min(page.total ?? 0, most));
    if (tolerated !== undefined) threads.write(id, 'fork', { ...threads.forkOf(id), tolerated });
  }
  threads.write(id, 'paging', next);
  addPage(visit, inputs, origin);
}
