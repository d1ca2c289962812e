import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { Command } from 'commander';
import { PackrunError } from '../../../base/errors.ts';
import type { Client } from '../../../client/client.ts';
import { note, printable } from '../printing.ts';
import { withSession } from '../session.ts';

const FOLLOW_MS = 1000;

type Options = { step?: string; agent?: string; filter?: string; follow?: boolean };

export function addReport(runs: Command): void {
  runs
    .command('report')
    .description("Print the whole reports of a run's jobs")
    .argument('<id>')
    .option('--step <name>', 'only those of this step')
    .option('--agent <name>', 'only those of this agent')
    .option('--filter <pattern>', 'only the lines that match, with * and ?')
    .option('--follow', 'keep printing until the run ends')
    .action((id: string, options: Options) =>
      withSession('passive', ({ client }) => printReports(client, id, options)),
    );
}

async function printReports(client: Client, runId: string, { step, agent, filter, follow }: Options): Promise<void> {
  const cursors = new Map<string, string>();
  let heading: string | undefined;
  for (let isLast = false; !isLast;) {
    isLast = !follow || (await client.getRun(runId)).endedAt !== undefined;
    const all = await client.agents.reports(runId);
    const wanted = all.filter(
      (report) => (step ?? report.step) === report.step && (agent ?? report.agent) === report.agent,
    );
    for (const report of wanted) {
      for (let hasMore = true; hasMore && process.stdout.writable;) {
        const page = await client.agents.report(runId, report.id, {
          cursor: cursors.get(report.id),
          filter,
          limit: 100_000,
        });
        cursors.set(report.id, page.cursor);
        hasMore = page.hasMore;
        if (page.lines.length === 0) continue;
        if (wanted.length > 1 && heading !== report.id)
          note(printable(`== ${[report.step, report.agent].filter(Boolean).join(' on ')}`));
        heading = report.id;
        await write(`${page.lines.join('\n')}\n`);
      }
    }
    if (!isLast) await delay(FOLLOW_MS);
  }
  if (cursors.size > 0) return;
  throw new PackrunError(
    'not_found',
    `Run ${runId} has started no such job. A child's reports are under the child's id.`,
  );
}

/** Waits for a slow reader, so that a large report takes no memory. A file gets the bytes as they are. */
async function write(text: string): Promise<void> {
  const { stdout } = process;
  if (!stdout.write(stdout.isTTY ? printable(text) : text)) await once(stdout, 'drain').catch(() => undefined);
}
