import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Command } from 'commander';
import { wholeNumber } from '../runtime/cli/commands/arguments.ts';
import { startServer, type Server } from '../test/harness/back-ends.ts';
import { startBalancer } from '../test/harness/balancer.ts';
import { newMasterKey, startPostgres } from '../test/harness/postgres.ts';

const { servers: count, port } = new Command('npm run cluster --')
  .description(
    'Starts PostgreSQL, some servers and a load balancer on loopback. Ctrl-C ends them, and deletes the data',
  )
  .option('--servers <number>', 'how many', wholeNumber(1, 8), 3)
  .option('--port <number>', "the load balancer's. With 0, any free port", wholeNumber(0, 65_535), 7420)
  .parse()
  .opts<{ servers: number; port: number }>();

// Ctrl-C comes from the terminal and from npm.
const stopping = new AbortController();
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => stopping.abort());

const postgres = await startPostgres();
if (!postgres) throw new Error('This needs the Debian package postgresql.');
const servers: Server[] = [];
try {
  const env = {
    PACKRUN_DATABASE_URL: postgres.url,
    PACKRUN_MASTER_KEY: newMasterKey(),
    PACKRUN_TOKEN: randomBytes(24).toString('hex'),
  };
  while (servers.length < count) servers.push(await startServer({ env }));
  const balancer = await startBalancer(
    servers.map(({ url }) => url),
    port,
  );
  for (const { child } of servers) child.stderr?.pipe(process.stderr);
  const lines = [
    `PostgreSQL: ${postgres.url}`,
    ...servers.map(({ url, child }) => `Server: ${url} (process ${child.pid})`),
    `The console: ${balancer.url}${/#\/sign-in\S+/.exec(servers[0]!.output.stdout)?.[0]}`,
    `export PACKRUN_URL=${balancer.url} PACKRUN_TOKEN=${env.PACKRUN_TOKEN}`,
  ];
  console.log(lines.join('\n'));
  if (!stopping.signal.aborted) await once(stopping.signal, 'abort');
  balancer.close();
} finally {
  await Promise.all(servers.map((server) => server.stop()));
  await postgres.stop();
}
