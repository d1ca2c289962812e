import { offsetOf, scanLines, type ScannedPage } from '../../agent/lines.ts';
import { PAGE_BYTES } from '../../agent/protocol.ts';
import { PackrunError } from '../../base/errors.ts';
import type { Paging } from '../../commands/agents.ts';
import type { RunAddress } from '../../driver/records.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Broker } from './broker.ts';
import type { ListedReport } from './client.ts';
import { attemptOf } from './orders.ts';

export const reportIdOf = ({ id, attempt }: AttemptAddress) => `${id}.${attempt}`;

/** Those of a run's jobs, or of one command's, in the order of their start. */
export async function listReports({ orders }: Broker, run: RunAddress, command?: number): Promise<ListedReport[]> {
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
  broker: Broker,
  run: RunAddress,
  wanted: string | undefined,
  paging: Paging,
): Promise<ScannedPage> {
  const command = Number(/^(\d{1,10})\./.exec(wanted ?? '')?.[1]) || undefined;
  const report = (await listReports(broker, run, command)).findLast(({ id }) => (wanted ?? id) === id);
  if (!report) {
    const what = wanted === undefined ? 'has started no job' : `has no report "${wanted}"`;
    throw new PackrunError('not_found', `Run ${run.runId} ${what}. A child's reports are under the child's id.`);
  }
  const [id = 0, attempt = 0] = report.id.split('.').map(Number);
  async function read(offset: number): Promise<Buffer> {
    const page = await broker.pages.get({ ...run, id, attempt }, Math.floor(offset / PAGE_BYTES));
    return page
      ? Buffer.from(page.buffer, page.byteOffset, page.length).subarray(offset % PAGE_BYTES)
      : Buffer.alloc(0);
  }
  const source = { read, decode: (line: Buffer) => line.toString(), newline: Buffer.from('\n'), isGrowing: true };
  return scanLines(source, offsetOf(paging.cursor), paging);
}
