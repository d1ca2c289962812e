import { scanLines, type ScannedPage } from '../../agent/lines.ts';
import { PAGE_BYTES } from '../../agent/protocol.ts';
import { PackrunError } from '../../base/errors.ts';
import type { Paging } from '../../commands/agents.ts';
import type { RunAddress } from '../../driver/records.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Exchange } from './broker.ts';
import { attemptOf } from './orders.ts';

export interface ListedReport {
  id: string;
  step?: string;
  /** Absent where any one of several agents may have taken the job. */
  agent?: string;
}

export const reportIdOf = ({ id, attempt }: AttemptAddress) => `${id}.${attempt}`;

/** Those of a run's jobs, or of one command's, in the order of their start. */
export async function listReports({ orders }: Exchange, run: RunAddress, command?: number): Promise<ListedReport[]> {
  return (await orders.list(run, command))
    .filter(({ kind }) => kind === 'job')
    .flatMap((order) =>
      order.parts.map(({ agents }, index) => ({
        id: reportIdOf(attemptOf(run, order, index)),
        step: order.step,
        agent: agents.length === 1 ? agents[0] : undefined,
      })),
    );
}

/** Reads what has been stored so far. Without an id, of the run's last job. */
export async function readReportPage(
  exchange: Exchange,
  run: RunAddress,
  wanted: string | undefined,
  paging: Paging,
): Promise<ScannedPage> {
  const command = Number(/^(\d{1,10})\./.exec(wanted ?? '')?.[1]) || undefined;
  const report = (await listReports(exchange, run, command)).findLast(({ id }) => (wanted ?? id) === id);
  if (!report) {
    const what = wanted === undefined ? 'has started no job' : `has no report "${wanted}"`;
    throw new PackrunError('not_found', `Run ${run.runId} ${what}. A child's reports are under the child's id.`);
  }
  const [id = 0, attempt = 0] = report.id.split('.').map(Number);
  async function read(offset: number): Promise<Buffer> {
    const page = await exchange.pages.get({ ...run, id, attempt }, Math.floor(offset / PAGE_BYTES));
    return page
      ? Buffer.from(page.buffer, page.byteOffset, page.length).subarray(offset % PAGE_BYTES)
      : Buffer.alloc(0);
  }
  const source = { read, decode: (line: Buffer) => line.toString(), newline: Buffer.from('\n'), isGrowing: true };
  return scanLines(source, offsetOf(paging.cursor), paging);
}

export function offsetOf(cursor = '0'): number {
  if (/^\d{1,15}$/.test(cursor)) return Number(cursor);
  throw new PackrunError('invalid', `"${cursor}" is not a cursor of lines. Give the one of the page before.`);
}
