import { z } from 'zod';
import { PackrunError } from '../../base/errors.ts';
import { JOB_RUN } from '../../commands/agents.ts';
import { readRun } from '../../features/common/run-lookup.ts';
import { reportLine } from '../../languages/script/run/messages.ts';
import { JOB_STEP } from '../../languages/script/run/work.ts';
import { runOf, timeOf, type AutomicCall, type AutomicRoute } from './route.ts';

/** Most clients read only the first page, so it is large. */
const PAGE_CHARACTERS = 2 ** 20;
const MOST_PAGES = 10;
/** `total` counts so many pages past those that were asked for. A job's report has no index of its pages. */
const COUNTED_PAGES = 20;

type Printed = 'ACT' | 'POST';

/** What a run has printed and logged: `POST` is that after its job, and `ACT` the rest. */
async function* printedLines({ within }: AutomicCall, runId: string): AsyncGenerator<[Printed, string]> {
  const { meta } = await readRun(within, runId);
  let type: Printed = 'ACT';
  for await (const record of within.driver.history({ namespace: within.namespace, runId })) {
    if (record.type === 'restarted') type = 'ACT';
    if (record.type === 'step' && record.command.name === JOB_RUN) {
      if (record.command.step === JOB_STEP) type = 'POST';
      continue;
    }
    const at = new Date(record.at).toISOString();
    for (const line of ('log' in record && record.log) || []) yield [type, reportLine(at, line)];
  }
  const reason = meta.outcome && 'error' in meta.outcome && meta.outcome.error.message;
  if (reason) yield [type, reportLine(new Date(meta.endedAt!).toISOString(), reason)];
}

async function* printedPages(call: AutomicCall, runId: string, wanted: string): AsyncGenerator<string> {
  let page = '';
  for await (const [type, line] of printedLines(call, runId)) {
    if (type !== wanted) continue;
    if (page.length + line.length > PAGE_CHARACTERS && page) yield page;
    page = `${page.length + line.length > PAGE_CHARACTERS ? '' : page}${line}\n`;
  }
  yield page;
}

/** Of the run's own job, or else of the last that it has started. */
async function* jobPages({ operations: { agents } }: AutomicCall, runId: string): AsyncGenerator<string> {
  const reports = await agents.reports(runId);
  const { id } = reports.findLast(({ step }) => step === JOB_STEP) ?? reports.at(-1)!;
  for (let cursor: string | undefined, hasMore = true; hasMore;) {
    const page = await agents.report(runId, id, { cursor });
    if (page.lines.length > 0 || cursor === undefined) yield page.lines.map((line) => `${line}\n`).join('');
    ({ cursor, hasMore } = page);
  }
}

export async function reportsOf(call: AutomicCall, runId: string) {
  const types = new Set(['ACT']);
  if ((await call.operations.agents.reports(runId)).length > 0) types.add('REP');
  if (types.has('REP')) for await (const [type] of printedLines(call, runId)) types.add(type);
  const { meta } = await readRun(call.within, runId);
  return [...types].map((type) => ({ type, end_timestamp: timeOf(meta.endedAt), is_db: true, is_xml: false }));
}

async function readReport(call: AutomicCall) {
  const { runId } = await runOf(call);
  const type = call.param('type').toUpperCase();
  const page = z.coerce.number().int().min(1).default(1);
  const { start_at: first, max_results } = call.query(z.object({ start_at: page, max_results: page }));
  const types = type === 'ACT' ? [type] : (await reportsOf(call, runId)).map((report) => report.type);
  if (!types.includes(type))
    throw new PackrunError('not_found', `The run has no report ${type}. It has ${types.join(', ')}.`);

  const last = first + Math.min(max_results, MOST_PAGES) - 1;
  const data: { page: number; content: string }[] = [];
  let total = 0;
  for await (const content of type === 'REP' ? jobPages(call, runId) : printedPages(call, runId, type)) {
    if (++total >= first && total <= last) data.push({ page: total, content });
    if (total === last + COUNTED_PAGES) break;
  }
  return { total, hasmore: total > last, data };
}

export const reportRoutes: AutomicRoute[] = [
  { method: 'GET', path: '/executions/{run_id}/reports/{type}', role: 'viewer', handle: readReport },
];
