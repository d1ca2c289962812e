import type { Json, JsonObject } from '../../../base/json.ts';
import { writeResults } from '../../../commands/map-storage.ts';
import type { Command } from '../../../driver/interpreter.ts';
import { refuseSecrets } from '../expressions/values.ts';
import type { MapState, Writer } from '../program.ts';
import type { Ended, Held, Paging, ResultStatus } from './threads.ts';
import type { Visit } from './visit.ts';

// The results of a Map that is kept in pages, and the files that its ResultWriter makes of them.

/** A file is written once its results have so many characters. */
export const FILE_LENGTH = 2_000_000;

const STATUSES: ResultStatus[] = ['SUCCEEDED', 'FAILED'];

/** What a ResultWriter keeps of an iteration, which `visit` is still at. */
export function recordOf(visit: Visit, { transformation }: Writer, { output, failed }: Ended): Json {
  if (!failed && transformation !== 'NONE') return output;
  const { Execution, StateMachine } = visit.context() as Record<string, JsonObject>;
  const { Id, Name, Input, StartTime, RedriveCount } = Execution as Record<string, Json>;
  const outcome: JsonObject = failed
    ? { ...(output as JsonObject), RedriveStatus: 'REDRIVABLE', Status: 'FAILED' }
    : {
        Output: JSON.stringify(output),
        OutputDetails: { Included: true },
        RedriveStatus: 'NOT_REDRIVABLE',
        Status: 'SUCCEEDED',
      };
  refuseSecrets([Input, output], 'The ResultWriter');
  return {
    ExecutionArn: Id!,
    Input: JSON.stringify(Input),
    InputDetails: { Included: true },
    Name: Name!,
    RedriveCount: RedriveCount!,
    StartDate: StartTime!,
    StateMachineArn: StateMachine!.Id!,
    StopDate: new Date(visit.turn.now).toISOString(),
    ...outcome,
  };
}

/** Keeps the results of the iterations from `first` on, in parts that are each no longer than a file. */
export function holdResults({ threads, id }: Visit, state: MapState, first: number, ended: Ended[]): void {
  const paging = threads.pagingOf(id);
  if (!paging.target && !state.usesResult) return;
  const parts: (Held & { results: Json[] })[] = [];
  const current: Partial<Record<ResultStatus, (typeof parts)[number]>> = {};
  for (const [at, { output, failed }] of ended.entries()) {
    const status = failed && paging.target ? 'FAILED' : 'SUCCEEDED';
    let part = current[status];
    if (!part || part.length >= FILE_LENGTH)
      parts.push((part = current[status] = { first: first + at, status, length: 0, results: [] }));
    const isSpread = !failed && state.writer?.transformation === 'FLATTEN' && Array.isArray(output);
    for (const result of isSpread ? output : [output]) part.results.push(result);
    if (paging.target) part.length += JSON.stringify(output).length + ','.length;
  }
  for (const { first: key, results } of parts) threads.writePart(id, 'results', key, results);
  const held = parts.map(({ results: _results, ...part }) => part);
  threads.write(id, 'paging', { ...paging, held: [...paging.held, ...held] });
}

function resultsIn({ threads, id }: Visit, parts: Held[]): Json[] {
  return parts.toSorted((a, b) => a.first - b.first).flatMap(({ first }) => threads.readPart(id, 'results', first));
}

/** The command that writes a file which is due. When the Map is over, all are, and last the manifest. */
export function nextFile(visit: Visit, state: MapState, isOver: boolean): Command | undefined {
  const { threads, id } = visit;
  const { writing: _writing, ...paging } = threads.pagingOf(id);
  if (!paging.target || paging.hasManifest) return undefined;
  const { Prefix: _prefix, ...parameters } = paging.target;

  for (const status of STATUSES) {
    let length = 0;
    const parts = paging.held.filter(
      (part) => part.status === status && (length += part.length) - part.length < FILE_LENGTH,
    );
    if (parts.length === 0 || (length < FILE_LENGTH && !isOver)) continue;
    const isLines = !!state.writer?.isLines;
    const number = paging.files.filter((file) => file.status === status).length;
    const Key = keyOf(paging, `${status}_${number}.${isLines ? 'jsonl' : 'json'}`);
    const content = resultsIn(visit, parts);
    refuseSecrets(content, 'The ResultWriter');
    threads.write(id, 'paging', { ...paging, writing: { status, Key, parts: parts.map(({ first }) => first) } });
    return writeResults({ parameters: { ...parameters, Key }, content, isLines });
  }
  if (!isOver) return undefined;

  const filesOf = (wanted: ResultStatus) =>
    paging.files.filter(({ status }) => status === wanted).map(({ Key, Size }) => ({ Key, Size }));
  const content = {
    DestinationBucket: parameters.Bucket!,
    MapRunArn: mapRunArnOf(visit, state, paging),
    ResultFiles: { FAILED: filesOf('FAILED'), PENDING: [], SUCCEEDED: filesOf('SUCCEEDED') },
  };
  threads.write(id, 'paging', paging);
  return writeResults({ parameters: { ...parameters, Key: keyOf(paging, 'manifest.json') }, content });
}

export function noteWritten({ threads, id }: Visit, Size: number): void {
  const { writing, ...paging } = threads.pagingOf(id);
  if (!writing) return threads.write(id, 'paging', { ...paging, hasManifest: true });
  const { status, Key, parts } = writing;
  for (const first of parts) threads.forgetPart(id, 'results', first);
  const held = paging.held.filter(({ first }) => !parts.includes(first));
  threads.write(id, 'paging', { ...paging, held, files: [...paging.files, { status, Key, Size }] });
}

export function resultOfMap(visit: Visit, state: MapState): Json {
  const paging = visit.threads.pagingOf(visit.id);
  if (paging.target) {
    const ResultWriterDetails = { Bucket: paging.target.Bucket!, Key: keyOf(paging, 'manifest.json') };
    return { MapRunArn: mapRunArnOf(visit, state, paging), ResultWriterDetails };
  }
  const results = resultsIn(visit, paging.held);
  return state.writer?.isLines ? results.map((result) => JSON.stringify(result)).join('\n') : results;
}

function keyOf({ target, mapRunId }: Paging, file: string): string {
  const prefix = typeof target?.Prefix === 'string' ? target.Prefix.replace(/\/$/, '') : '';
  return [prefix, mapRunId, file].filter(Boolean).join('/');
}

function mapRunArnOf(visit: Visit, { label }: MapState, { mapRunId }: Paging): string {
  const { Id } = visit.context().StateMachine as { Id: string };
  return `${Id.replace(':stateMachine:', ':mapRun:')}/${label ?? mapRunId}:${mapRunId}`;
}
