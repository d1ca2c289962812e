import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import type { Client } from '../../runtime/client/client.ts';
import { sequence } from '../cloud/workloads.ts';
import { cli, scratchFolder } from '../harness/support.ts';
import { endsOf, unlessMissing } from './asking.ts';
import { SharedFolder } from './folder.ts';
import { PACKS, Trial, type ChaosReport } from './trial.ts';

const RUNS_PER_FAULT = 25;

const awaitSignal = (name: string) => ({ Type: 'Task', Resource: `packrun:signal:${name}`, ResultPath: `$.${name}` });
const FILES = {
  'tally.objects.yaml': '- { kind: variable, name: tally, type: number }',
  'mailbox.asl.json': JSON.stringify(sequence(awaitSignal('first'), awaitSignal('second'))),
};

/** Whether a client's answers agree with something that was acknowledged. */
type Check = (client: Client) => Promise<boolean>;

/** Starts runs on two servers that share a data folder, with a fault in the midst of each batch. */
export async function embeddedChaos(runs: number): Promise<ChaosReport> {
  const trial = new Trial();
  const folder = new SharedFolder(await homeFor(trial));
  const runIds: string[] = [];
  const checks: Check[] = [];

  async function start(count: number): Promise<void> {
    const options = { idempotencyKey: `chaos-${count}` };
    const { runId } = await folder.ask((client) => client.start(trial.targetOf(count), { count }, options));
    runIds[count] = runId;
    const seen = (await folder.ask((client) => client.history(runId))).items;
    checks.push(async (client) => isDeepStrictEqual((await client.history(runId)).items.slice(0, seen.length), seen));
  }

  try {
    await folder.start(2);
    for (let turn = 0, from = 0; from < runs; turn++, from += RUNS_PER_FAULT) {
      const starts = Array.from({ length: Math.min(RUNS_PER_FAULT, runs - from) }, (_, index) => start(from + index));
      const others = [increment, signal, cancel].map(async (change) => checks.push(await change(folder, String(turn))));
      const fault = delay(Math.random() * 100).then(() => folder.suffer(turn));
      await Promise.all([...starts, ...others, fault]).finally(() => fault);
    }
    const kills = folder.kills.size;

    folder.catchUpClock();
    const ends = await endsOf((request) => folder.ask(request), runIds);
    for (const end of ends)
      if (end) checks.push(async (client) => isDeepStrictEqual(await client.getRun(end.runId), end));
    await folder.killAll();
    await folder.start(1);
    const inTurn = pLimit(8);
    const verdicts = await Promise.all(checks.map((check) => inTurn(() => folder.ask(check).catch(unlessMissing))));
    const damage = {
      ...trial.damage(ends, { kills: folder.kills }),
      forgotten: verdicts.filter((holds) => !holds).length,
    };
    return { runs, kills, faults: { ...folder.faults, 'answers compared': checks.length }, damage };
  } finally {
    await folder.killAll();
  }
}

async function homeFor({ definitions }: Trial): Promise<string> {
  const home = scratchFolder();
  const files = Object.entries(definitions).map(([name, body]) => [`${name}.asl.json`, JSON.stringify(body)]);
  const installed = await cli(['install', ...PACKS, scratchFolder({ ...Object.fromEntries(files), ...FILES })], {
    home,
  });
  if (installed.code !== 0) throw new Error(installed.stdout + installed.stderr);
  return home;
}

async function increment(folder: SharedFolder, key: string): Promise<Check> {
  const row = { name: 'tally', key };
  await folder.ask((client) => client.variables.increment(row, `increment-${key}`));
  return async (client) => (await client.variables.get(row)).value === 1;
}

async function signal(folder: SharedFolder, key: string): Promise<Check> {
  const { runId } = await folder.ask((client) => client.start('mailbox', {}, { idempotencyKey: `signalled-${key}` }));
  for (const name of ['second', 'first'])
    await folder.ask((client) => client.signal(runId, name, key, { idempotencyKey: name }));
  return async (client) =>
    isDeepStrictEqual((await client.getRun(runId, { waitSeconds: 5 })).output, { first: key, second: key });
}

async function cancel(folder: SharedFolder, key: string): Promise<Check> {
  const { runId } = await folder.ask((client) => client.start('mailbox', {}, { idempotencyKey: `cancelled-${key}` }));
  await folder.ask((client) => client.cancel(runId, 'Chaos', { idempotencyKey: 'cancel' }));
  return async (client) => (await client.getRun(runId, { waitSeconds: 5 })).status === 'cancelled';
}
