import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import type { Client } from '../../runtime/client/client.ts';
import { Cluster, installOn, type Node } from '../harness/cluster.ts';
import { startPostgres, type Postgres } from '../harness/postgres.ts';
import { eventually } from '../harness/support.ts';
import { askInTurn, endsOf, unlessMissing } from './asking.ts';
import { freeze } from './faults.ts';
import type { Silence } from './marks.ts';
import { PACKS, SlowTrial, type ChaosReport } from './trial.ts';

const SERVERS = 3;
const WORKERS = 12;
const BRIEF_MS = 400;

const upTo = (most: number) => Math.floor(Math.random() * most);

/** Three servers and their database, and what is done to them. */
class Victims {
  readonly kills = new Map<number, bigint>();
  readonly silences: Silence[] = [];
  readonly faults = { SIGSTOPs: 0, 'cut connections': 0, 'restarts of PostgreSQL': 0, 'requests sent again': 0 };
  readonly cluster: Cluster;

  constructor(
    private readonly postgres: Postgres,
    private readonly takeoverSeconds: number,
  ) {
    const env = { PACKRUN_WORKERS: String(WORKERS), PACKRUN_TAKEOVER_SECONDS: String(takeoverSeconds) };
    this.cluster = new Cluster(postgres.url, env);
  }

  readonly ask = <Answer>(request: (client: Client) => Promise<Answer>): Promise<Answer> =>
    askInTurn(this.cluster.nodes, request, () => this.faults['requests sent again']++);

  async suffer(turn: number): Promise<void> {
    const { nodes } = this.cluster;
    const victim = nodes[upTo(nodes.length)]!;
    const { child, cable } = victim;
    const faults = [
      () => this.kill(victim),
      () => this.hinder('SIGSTOPs', victim, () => freeze(child)),
      () => this.restartDatabase(),
      () => this.hinder('cut connections', victim, () => (cable.cut(), cable.mend)),
      () => this.hinder('cut connections', victim, () => (cable.stall(), cable.mend)),
    ];
    await faults[turn % faults.length]!();
    // Or the next fault could leave no server to take anything over.
    await this.ready();
  }

  async ready(): Promise<void> {
    for (const { url } of this.cluster.nodes) await eventually(async () => (await fetch(`${url}ready`)).ok);
  }

  private async kill(victim: Node): Promise<void> {
    const { nodes } = this.cluster;
    this.kills.set(victim.child.pid!, process.hrtime.bigint());
    await victim.stop('SIGKILL');
    nodes.splice(nodes.indexOf(victim), 1);
    await this.cluster.add();
    await delay(1000 * this.takeoverSeconds);
  }

  /** First too briefly for a takeover, which gives no step cause to start again, and then for long enough. */
  private async hinder(name: 'SIGSTOPs' | 'cut connections', { child }: Node, begin: () => () => void): Promise<void> {
    await delay(upTo(BRIEF_MS), begin()).then((relieve) => relieve());
    await delay(1000);
    const from = process.hrtime.bigint();
    await delay(1000 * this.takeoverSeconds + 2500, begin()).then((relieve) => relieve());
    this.silences.push({ pid: child.pid!, from, to: process.hrtime.bigint() });
    this.faults[name] += 2;
  }

  private async restartDatabase(): Promise<void> {
    await this.postgres.crash();
    await this.postgres.start();
    this.faults['restarts of PostgreSQL']++;
    await delay(1000 * this.takeoverSeconds);
  }
}

/** Keeps three servers busy with runs of slow steps, under one fault after another. */
export async function clusterChaos(runs: number, takeoverSeconds = 3): Promise<ChaosReport> {
  const postgres = await startPostgres();
  if (!postgres) throw new Error('This needs the Debian package postgresql.');
  const trial = new SlowTrial();
  const victims = new Victims(postgres, takeoverSeconds);
  const { cluster, ask } = victims;
  try {
    await Promise.all(Array.from({ length: SERVERS }, () => cluster.add()));
    await ask((client) => installOn(client, PACKS, trial.definitions));
    await victims.ready();
    const runIds: string[] = [];
    const starts: Promise<unknown>[] = [];
    let [turns, isStarting] = [0, true];
    const suffering = (async () => {
      // Every kind of fault comes at least once.
      do await delay(1000).then(() => victims.suffer(turns++));
      while (isStarting || turns < 5);
    })();
    // Two servers can just keep up with that, and the runs last through the first round of faults.
    const pauseMs = Math.max(trial.runMs / (2 * WORKERS) / 0.9, (7000 * (takeoverSeconds + 3)) / runs);
    for (let count = 0, at = performance.now(); count < runs; count++) {
      const options = { idempotencyKey: `chaos-${count}` };
      const starting = ask((client) => client.start(trial.targetOf(count), { count }, options));
      starts.push(starting.then(({ runId }) => (runIds[count] = runId)));
      await delay(Math.max(0, (at += pauseMs) - performance.now()));
    }
    isStarting = false;
    await Promise.all([...starts, suffering]);

    const ends = await endsOf(ask, runIds);
    await cluster.killAll();
    await postgres.crash();
    await postgres.start();
    await cluster.add();
    const inTurn = pLimit(8);
    const again = (runId: string) => ask((client) => client.getRun(runId)).catch(unlessMissing);
    const kept = await Promise.all(
      ends.map((end) => inTurn(async () => !end || isDeepStrictEqual(await again(end.runId), end))),
    );
    const { kills, silences, faults } = victims;
    const damage = { ...trial.damage(ends, { kills, silences }), forgotten: kept.filter((is) => !is).length };
    return { runs, kills: kills.size, faults, damage, takeoversMs: trial.takeoversMs({ kills, silences }) };
  } finally {
    await cluster.killAll();
    await postgres.stop();
  }
}
