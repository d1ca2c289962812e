import type { Json } from '../../../base/json.ts';
import {
  READ_ITEMS,
  READER_FAILED,
  WRITE_RESULTS,
  WRITER_FAILED,
  type ItemRequest,
  type ResultFile,
} from '../../../commands/map-storage.ts';
import type { Deferral, Dispatch, Handler, Reply } from '../../../driver/handler.ts';
import type { ContextOf } from '../../common/context.ts';
import { CallError } from '../call-error.ts';
import type { IntegrationsContext } from '../context.ts';
import type { CallS3 } from './reader.ts';
import { ContentError } from './records.ts';

/** A count is stored after so many pages, so that no invocation has to last for a whole file. */
const PAGES_PER_COUNT = 200;
/** Both commands can be repeated without harm, so a passing fault of S3 does not fail a long Map. */
const MOST_TRIES = 5;

type Memo = { tries?: number; total?: number; cursor?: Json };
type Work = (s3: CallS3, input: Json, memo: Memo) => Promise<{ output: Json } | { memo: Memo }>;

const read: Work = async (s3, input, memo) => {
  const { readPage } = await import('./reader.ts');
  const request = input as ItemRequest;
  if (!request.isCounted) return { output: await readPage(s3, request) };
  let { total = 0, cursor } = memo;
  for (let pages = 0; pages < PAGES_PER_COUNT; pages++) {
    const page = await readPage(s3, { ...request, cursor });
    [total, cursor] = [total + page.items.length, page.cursor];
    if (cursor === undefined) return { output: { ...(await readPage(s3, request)), total } };
  }
  return { memo: { total, cursor } };
};

const write: Work = async (s3, input) => {
  const { parameters, content, isLines } = input as ResultFile;
  const lines = isLines && Array.isArray(content) && content.map((result) => `${JSON.stringify(result)}\n`);
  const Body = Buffer.from(lines ? lines.join('') : JSON.stringify(content));
  await s3('putObject', { ...parameters, Body, ContentType: lines ? 'application/x-ndjson' : 'application/json' });
  return { output: Body.length };
};

function placeIn(input: Json | undefined): string {
  const { Bucket, Key = '' } = (input as ItemRequest).parameters as Record<string, string | undefined>;
  return `S3://${Bucket}/${Key}`;
}

export function storageHandlers(contextOf: ContextOf<IntegrationsContext>): Handler[] {
  const handler = (name: string, errorName: string, work: Work): Handler => ({
    name,
    async handle({ namespace, command, signal, ...dispatch }: Dispatch): Promise<Reply | Deferral> {
      const context = contextOf(namespace);
      const aws = await context.aws();
      const s3: CallS3 = (action, input) => aws.send({ service: 's3', action, input, signal });
      const memo = (dispatch.memo ?? {}) as Memo;
      try {
        const done = await work(s3, command.input ?? null, memo);
        return 'memo' in done ? { until: context.clock.now(), memo: done.memo, working: true } : { result: done };
      } catch (error) {
        if (error instanceof ContentError) return { result: { error: { name: errorName, message: error.message } } };
        if (!(error instanceof CallError)) throw error;
        const tries = (memo.tries ?? 0) + 1;
        if (error.isPassing && tries < MOST_TRIES)
          return { until: context.clock.now() + 250 * 2 ** tries, memo: { ...memo, tries } };
        return {
          result: { error: { name: errorName, message: `${placeIn(command.input)}: ${error.name}: ${error.message}` } },
        };
      }
    },
  });
  return [handler(READ_ITEMS, READER_FAILED, read), handler(WRITE_RESULTS, WRITER_FAILED, write)];
}
