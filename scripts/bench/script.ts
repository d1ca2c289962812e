import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { openEmbedded } from '../../runtime/compose/embedded/open.ts';
import type { Run } from '../../runtime/features/runs/client.ts';
import { highestPeakMegabytes, tellingPeaks } from '../../test/harness/peak-memory.ts';
import { cli, scratchFolder } from '../../test/harness/support.ts';
import { figure, printTable, spread } from './figures.ts';

/** Twelve lines with the mix of public packs: assignments, calls, conditions, prints, data lines and a comment. */
const block = (index: number) => `! Step ${index}
:SET &NAME${index % 500}# = "component-${index}"
:SET &COMMAND# = STR_CAT(&COMMAND#, " --target '&NAME${index % 500}#'")
:IF &MODE# = "live" OR "test"
:  SET &COUNT# = &COUNT# + 1
:  PRINT "Deploying &NAME${index % 500}# as number &COUNT#"
:ELSE
:  SET &PART# = SUBSTR(&COMMAND#, 1, 20)
:ENDIF
echo "&COMMAND#" >> deploy.log
test $? -eq 0 || exit 1
:SET &COMMAND# = ""
`;
const BLOCK_LINES = 12;

/** Each round is six statements, the `:WHILE` and the `:ENDWHILE` included. */
const loop = (rounds: number) => `:SET &I# = 0
:SET &SUM# = 0
:WHILE &I# < ${rounds}
:  SET &I# = &I# + 1
:  SET &SUM# = ADD(&SUM#, &I#)
:  SET &LAST# = &I# * 2 - 1
:  SET &TEXT# = STR_CAT("round ", &I#)
:ENDWHILE
:PRINT &SUM#
`;
const LOOP_STATEMENTS = 6;

const SEQUENCE = `:SET &ROWS# = PREP_PROCESS_FILE(local, &FILE#,, "COL=DELIMITER")
:SET &SUM# = 0
:PROCESS &ROWS#
:  SET &AMOUNT# = GET_PROCESS_LINE(&ROWS#, 3)
:  SET &SUM# = &SUM# + &AMOUNT#
:ENDPROCESS
:PRINT &SUM#
`;

async function perSecond(count: number, repeats: number, work: (repeat: number) => Promise<void>): Promise<number[]> {
  const rates: number[] = [];
  for (let repeat = 0; repeat < repeats; repeat++) {
    const start = performance.now();
    await work(repeat);
    rates.push((1000 * count) / (performance.now() - start));
  }
  return rates;
}

function expectSum({ report, error }: Run, count: number): void {
  if (Number(report[0]) !== (count * (count + 1)) / 2) throw new Error(`A wrong sum: ${report[0] ?? error?.message}`);
}

/** A whole `packrun run`, which reads a file through the embedded agent. */
async function measureSequence(lines: number): Promise<{ megabytes: number; seconds: number }> {
  const cwd = scratchFolder({ 'sum.uc4': SEQUENCE });
  const file = join(cwd, 'orders.csv');
  for (let from = 1; from <= lines; from += 10_000) {
    const rows = Array.from({ length: Math.min(10_000, lines - from + 1) }, (_, index) => from + index);
    appendFileSync(file, rows.map((row) => `order-${row};2030-01-31 08:00:00;${row};warehouse north\n`).join(''));
  }
  const start = performance.now();
  const { stdout, stderr } = await cli(['run', 'sum.uc4', `file=${file}`, '--json'], { cwd, env: tellingPeaks() });
  const seconds = (performance.now() - start) / 1000;
  expectSum(JSON.parse(stdout) as Run, lines);
  return { megabytes: highestPeakMegabytes(stderr), seconds };
}

export async function measureScripts({ blocks = 20_000, rounds = 2_000_000, lines = 1_000_000, repeats = 5 } = {}) {
  const embedded = await openEmbedded({});
  const client = embedded.engine.client();
  const text = Array.from({ length: blocks }, (_, index) => block(index)).join('');
  const checked = await perSecond(blocks * BLOCK_LINES, repeats, async () => {
    const { diagnostics } = await client.check({ definitions: [{ file: 'long.uc4', text }] });
    if (diagnostics.length !== 1 || !diagnostics[0]!.message.includes('&MODE#')) throw new Error('A wrong check.');
  });
  const ran = await perSecond(rounds * LOOP_STATEMENTS, repeats, async () => {
    expectSum(await client.start({ file: 'loop.uc4', text: loop(rounds) }, {}, { waitSeconds: 600 }), rounds);
  });
  await embedded.close();
  const { megabytes, seconds } = await measureSequence(lines);

  printTable('Automic scripts', [
    ['', ''],
    [`Lines checked a second, in a script of ${figure(blocks * BLOCK_LINES)}`, spread(checked)],
    [`Statements run a second, in a run of ${figure(rounds * LOOP_STATEMENTS)}`, spread(ran)],
    [`Peak memory for a data sequence of ${figure(lines)} lines`, `${figure(megabytes)} MB, in ${figure(seconds)} s`],
  ]);
}
