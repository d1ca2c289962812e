import { readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Client } from '../../runtime/client/client.ts';
import type { JobResult } from '../../runtime/commands/agents.ts';
import type { Run } from '../../runtime/features/runs/client.ts';
import { runTask, startAgent, startJob } from '../../test/harness/agents.ts';
import { startBackEnd } from '../../test/harness/back-ends.ts';
import { peakMegabytes } from '../../test/harness/peak-memory.ts';
import { scratchFolder } from '../../test/harness/support.ts';
import { figure, printTable, spread } from './figures.ts';
import { ASSUMED_MS, PRICES, type Billed } from './prices.ts';

const WARM_UPS = 5;
/** So that each job finds the agent waiting. */
const REST_MS = 100;
const SECONDS_A_MONTH = 30 * 86_400;

function succeeded(run: Run): Run {
  if (run.status !== 'succeeded') throw new Error(`The run went wrong: ${JSON.stringify(run)}`);
  return run;
}

/** How soon a job starts on an idle agent of a local server, and the memory that large reports and files take. */
export async function measureAgents({ jobs = 100, reportBytes = 1e9, fileBytes = 5e8 } = {}): Promise<void> {
  const backEnd = await startBackEnd('embedded');
  const { client, url, server } = backEnd;
  const { token } = await client.tokens.create({ user: 'bench', role: 'agent' });
  const agents = await Promise.all(['a', 'b'].map((name) => startAgent(name, { url, token })));
  const [a, b] = agents.map(({ child }) => child.pid);
  try {
    const delays = await dispatchDelays(client, jobs);
    const p95 = delays.toSorted((x, y) => x - y)[Math.floor(0.95 * (delays.length - 1))]!;
    printTable(`From the request that starts a run to its job's first line, on an idle agent (${jobs} jobs)`, [
      ['ms', '95th percentile'],
      [spread(delays), figure(p95)],
    ]);

    const seconds = ({ startedAt, endedAt = '' }: Run) => figure((Date.parse(endedAt) - Date.parse(startedAt)) / 1000);
    const peaks = (...pids: (number | undefined)[]) => pids.map((pid) => figure(peakMegabytes(pid))).join(', ');
    const script = `yes '${'x'.repeat(99)}' | head -c ${reportBytes}`;
    const printed = succeeded(await startJob(client, { agent: 'a', script }, {}, 3600));
    const { bytes } = (printed.output as JobResult).report;
    const supervisor = Number(readFileSync(`/proc/${a}/task/${a}/children`, 'utf8'));
    const rows = [
      [
        `A report of ${figure(bytes / 1e6)} MB`,
        seconds(printed),
        `agent, supervisor, server: ${peaks(a, supervisor, server?.child.pid)}`,
      ],
    ];

    const path = join(scratchFolder(), 'file');
    writeFileSync(path, '');
    truncateSync(path, fileBytes);
    const ends = { from: { agent: 'a', path }, to: { agent: 'b', path: `${path}.copy` } };
    const copied = succeeded(await runTask(client, 'file:transfer', ends));
    rmSync(ends.to.path);
    rows.push([
      `A transfer of ${figure(fileBytes / 1e6)} MB`,
      seconds(copied),
      `source, target, server: ${peaks(a, b, server?.child.pid)}`,
    ]);
    printTable('Large reports and files', [['', 's', 'peak resident MB so far'], ...rows]);
  } finally {
    await Promise.all(agents.map((agent) => agent.stop()));
    await backEnd.stop();
  }
}

async function dispatchDelays(client: Client, jobs: number): Promise<number[]> {
  const job = { agent: 'a', shell: 'bash', script: 'echo "${EPOCHREALTIME:?needs bash 5}"' };
  await client.install({ definitions: [{ file: 'now.job.json', text: JSON.stringify(job) }] });
  const delays: number[] = [];
  for (let count = 0; count < WARM_UPS + jobs; count++) {
    await delay(REST_MS);
    const askedAt = Date.now();
    const { report } = succeeded(await client.start('now', {}, { waitSeconds: 60 }));
    delays.push(1000 * Number(report[0]?.replace(',', '.')) - askedAt);
  }
  return delays.slice(WARM_UPS);
}

/** Meters a real agent on the offline cloud, once it has slowed to its idle pace. */
export async function measureIdleAgent({ settleSeconds = 90, seconds = 300 } = {}): Promise<void> {
  const backEnd = await startBackEnd('aws', { sweepEveryMs: Infinity });
  const { client, url, cloud } = backEnd;
  const { account } = cloud!;
  const agent = await startAgent('idle', { url, ...(await client.tokens.create({ user: 'bench', role: 'agent' })) });
  try {
    await delay(1000 * settleSeconds);
    let callMs = 0;
    account.onCall = ({ action }) => (callMs += ASSUMED_MS[action.split(':')[0] as keyof typeof ASSUMED_MS]);
    account.readMeter();
    await delay(1000 * seconds);
    const used = new Map<Billed, number>(account.readMeter());
    const invocations = used.get('lambdaRequests') ?? 0;
    used.set(
      'gbSeconds',
      ((cloud!.function('Api').spec.memoryMb / 1024) * (callMs + invocations * ASSUMED_MS.own)) / 1000,
    );

    const lines = [...used].map(([unit, amount]) => {
      const aMonth = (amount * SECONDS_A_MONTH) / seconds;
      return { label: PRICES[unit].label, aMonth, dollars: (aMonth * PRICES[unit].microDollars) / 1e6 };
    });
    printTable(`A month of one idle agent on AWS, from ${seconds} s in the offline cloud; durations are assumed`, [
      ['', 'amount', '$'],
      ...lines.map(({ label, aMonth, dollars }) => [label, figure(aMonth), dollars.toFixed(3)]),
      ['Total', '', lines.reduce((sum, { dollars }) => sum + dollars, 0).toFixed(2)],
    ]);
  } finally {
    await agent.stop();
    await backEnd.stop();
  }
}
