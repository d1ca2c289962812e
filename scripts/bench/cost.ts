import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { startCloud } from '../../test/cloud/cloud.ts';
import type { Invocation } from '../../test/cloud/lambda/version.ts';
import { PROBE_PACK, install, readRun, sequence, startRun, task } from '../../test/cloud/workloads.ts';
import {
  ALARM_DOLLARS_A_MONTH,
  ASSUMED_MS,
  KEY_DOLLARS_A_MONTH,
  PRICES,
  STEP_FUNCTIONS_DOLLARS_A_MILLION,
  type Billed,
} from './prices.ts';

// npm run cost: what the stack would cost on AWS, from the calls that it makes in the offline cloud.

const STEPS = 10;
const RUNS = 50;
const TARGET_DOLLARS_A_MILLION = 2.5;
const MINUTES_A_MONTH = 43_200;
/** Lambda keeps up to five receives open on an empty queue, for 20 seconds each. */
const EMPTY_RECEIVES_A_MINUTE = 15;

/** The sweep asks all shards at once. */
const ASSUMED_SWEEP_MS = 200;

let invocations: Invocation[] = [];
const loadTimes = new Map<string, number>();
const cloud = await startCloud({
  stack: { packs: [PROBE_PACK], shippedPacks: ['files', 'hello'] },
  sweepEveryMs: Infinity,
  onInvocation(invocation) {
    invocations.push(invocation);
    loadTimes.set(invocation.name, Math.min(invocation.loadMs, loadTimes.get(invocation.name) ?? Infinity));
  },
});
try {
  await install(cloud, { ten: sequence(...Array.from({ length: STEPS }, () => task('Increment'))) });
  await runOnce();
  const total = await printRunCost();
  await printIdleCost();
  await printBundles();
  if (total > TARGET_DOLLARS_A_MILLION) process.exitCode = 1;
} finally {
  await cloud.stop();
}

/** One at a time, so that no two runs share an invocation or a batch. */
async function runOnce(): Promise<void> {
  const { runId } = await startRun(cloud, 'ten', { count: 0 });
  await cloud.quiet();
  const run = await readRun(cloud, runId);
  if (!isDeepStrictEqual(run.output, { count: STEPS })) throw new Error(`The run went wrong: ${JSON.stringify(run)}`);
}

async function printRunCost(): Promise<number> {
  const storedBefore = cloud.dynamoDb.storedBytes;
  const memoryOf = new Map(cloud.functions.all().map(({ spec }) => [spec.role, spec.memoryMb]));
  let megabyteMs = 0;
  cloud.account.onCall = ({ role, action }) => {
    const service = action.split(':')[0] as keyof typeof ASSUMED_MS;
    megabyteMs += (memoryOf.get(role) ?? 0) * ASSUMED_MS[service];
  };
  resetMeter();
  for (let run = 0; run < RUNS; run++) await runOnce();
  cloud.account.onCall = undefined;
  for (const { memoryMb } of invocations) megabyteMs += memoryMb * ASSUMED_MS.own;

  const used = new Map<Billed, number>(cloud.account.readMeter());
  used.set('gbSeconds', megabyteMs / 1024 / 1000).set('kbMonths', (cloud.dynamoDb.storedBytes - storedBefore) / 1024);
  console.log(`A run of ${STEPS} steps: started and read through the API, and kept for 30 days (mean of ${RUNS})`);
  const dollarsAMillion = printBill(used, 1 / RUNS, 'millionths of $', 1) / STEPS;
  const assumed = Object.entries(ASSUMED_MS).map(([what, ms]) => `${what} ${ms} ms`);
  console.log(`Assumed for each invocation and each of its calls: ${assumed.join(', ')}.`);
  console.log(
    `$${dollarsAMillion.toFixed(2)} for a million steps. The target is $${TARGET_DOLLARS_A_MILLION.toFixed(2)}; ` +
      `Step Functions Standard takes $${STEP_FUNCTIONS_DOLLARS_A_MILLION}, without the functions that it calls.\n`,
  );
  return dollarsAMillion;
}

async function printIdleCost(): Promise<void> {
  await cloud.sweep();
  resetMeter();
  await cloud.sweep();
  const used = new Map<Billed, number>(cloud.account.readMeter());
  used.set('gbSeconds', (cloud.function('Sweep').spec.memoryMb / 1024) * (ASSUMED_SWEEP_MS / 1000));
  used.set('sqsRequests', (used.get('sqsRequests') ?? 0) + EMPTY_RECEIVES_A_MINUTE);
  console.log(`A month without runs: a sweep of ${ASSUMED_SWEEP_MS} ms (assumed) each minute, and Lambda's polling`);
  const dollars = printBill(used, MINUTES_A_MONTH, '$', 1e-6);
  console.log(
    `$${(dollars + KEY_DOLLARS_A_MONTH + ALARM_DOLLARS_A_MONTH).toFixed(2)} a month, with $${KEY_DOLLARS_A_MONTH} for the KMS key and $${ALARM_DOLLARS_A_MONTH.toFixed(2)} for the alarms.\n`,
  );
}

async function printBundles(): Promise<void> {
  await startRun(cloud, 'HalloAction', { yourname: 'Max' });
  await startRun(cloud, 'ListFiles', { folder: PROBE_PACK });
  await cloud.quiet();
  const rows = cloud.functions
    .all()
    .filter(({ version }) => version === '$LATEST')
    .map(({ spec }) => [
      spec.name.replace(/^Packrun|Function\w{8}$/g, '').replace(/^Packs/, 'Pack '),
      { 'code, KB': Math.round(sizeOf(spec.folder) / 1024), 'load, ms': Math.round(loadTimes.get(spec.name) ?? NaN) },
    ]);
  console.log("Each function's code, and the time that this machine took to load its handler");
  console.table(Object.fromEntries(rows));
}

function resetMeter(): void {
  cloud.account.readMeter();
  invocations = [];
}

function printBill(used: Map<Billed, number>, times: number, currency: string, scale: number): number {
  const lines = [...used].map(([unit, amount]) => {
    const { label, microDollars } = PRICES[unit];
    return { label, amount: amount * times, cost: amount * times * microDollars * scale };
  });
  const rounded = (value: number) => Number(value.toPrecision(3));
  const rows = lines
    .toSorted((a, b) => b.cost - a.cost)
    .map(({ label, amount, cost }) => [label, { amount: rounded(amount), [currency]: rounded(cost) }]);
  console.table(Object.fromEntries(rows));
  return lines.reduce((sum, { cost }) => sum + cost, 0);
}

function sizeOf(folder: string): number {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((file) => statSync(join(folder, file)));
  return files.reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
}
