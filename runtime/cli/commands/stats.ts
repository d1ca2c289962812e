import type { Command } from 'commander';
import type { Runtimes } from '../../features/statistics/client.ts';
import { jsonOption } from './arguments.ts';
import { answer } from './objects/group.ts';
import { duration, printable, table } from './printing.ts';

const CHART_ROWS = 8;

/** A column for each run, oldest first: a bar for its real runtime, and a mark at its estimate. */
function chart(recent: Runtimes['recent']): string {
  const top = Math.max(...recent.flatMap(({ ms, estimatedMs = 0 }) => [ms, estimatedMs]));
  const heightOf = (ms: number) => Math.max(1, Math.round((CHART_ROWS * ms) / (top || 1)));
  const rows = Array.from({ length: CHART_ROWS }, (_, index) => {
    const level = CHART_ROWS - index;
    const cells = recent.map(({ ms, estimatedMs }) => {
      if (estimatedMs !== undefined && heightOf(estimatedMs) === level) return heightOf(ms) >= level ? '●' : '○';
      return heightOf(ms) >= level ? '█' : ' ';
    });
    const label = index % (CHART_ROWS / 2) === 0 ? duration((top * level) / CHART_ROWS) : '';
    return `${label.padStart(8)} │ ${cells.join(' ')}`.trimEnd();
  });
  return [...rows, `${''.padStart(8)} └ █ real   ● estimated   ○ estimated above the real runtime`].join('\n');
}

function show({ name, count, failures = 0, lastAt = '', estimate, recent, ...times }: Runtimes): string {
  if (count === 0) return `${printable(name)} has no runtimes yet.`;
  const failed = `${failures} (${Number(((100 * failures) / count).toFixed(1))}%)`;
  const spread = [times.minMs, times.medianMs, times.meanMs, times.p95Ms, times.maxMs].map((ms) => duration(ms ?? 0));
  const headings = ['NAME', 'RUNS', 'FAILED', 'MIN', 'MEDIAN', 'MEAN', 'P95', 'MAX', 'LAST'];
  const parts = [table([headings, [name, String(count), failed, ...spread, lastAt]])];
  if (recent.length > 1) parts.push(chart(recent));
  if (estimate) parts.push(`Next: ${duration(estimate.ms)}, by the method "${estimate.method}".`);
  return parts.join('\n\n');
}

export function addStats(program: Command): void {
  program
    .command('stats')
    .description('Show how long an action or a definition has taken of late')
    .argument('<name>')
    .option('--reset', 'forget its runtimes so far')
    .addOption(jsonOption())
    .action((name: string, options: { json?: boolean; reset?: boolean }) =>
      answer(
        options,
        async (client) => {
          if (options.reset) await client.estimates.reset(name);
          return client.runtimes(name);
        },
        show,
      ),
    );
}
