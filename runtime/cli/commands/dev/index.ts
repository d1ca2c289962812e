import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { PackrunError } from '../../../base/errors.ts';
import { setOption } from '../arguments.ts';
import { portOption } from '../serve.ts';

const INSPECTOR_PORT = 9229;

interface Options {
  port: number;
  inspect?: string | true;
  set?: Record<string, string>;
}

export function addDev(program: Command): void {
  program
    .command('dev')
    .description('Serve, and build and install a folder again whenever it changes')
    .argument('[dir]', 'a pack, or a folder of packs and definitions (default: the current one)')
    .addOption(portOption())
    .addOption(setOption())
    .option('--inspect [port]', `let a debugger stop in its actions (default port: ${INSPECTOR_PORT})`)
    .action(async (dir: string | undefined, { port, inspect, set }: Options) => {
      // In "dev --inspect DIR", the option has taken the folder.
      if (dir === undefined && typeof inspect === 'string' && !/^\d+$/.test(inspect) && isFolder(inspect)) {
        [dir, inspect] = [inspect, true];
      }
      dir ??= '.';
      if (!isFolder(dir)) throw new PackrunError('invalid', `${dir} is not a folder. Give the folder of a pack.`);
      const inspectorPort = inspect === undefined ? undefined : portOf(inspect);
      await (await import('./develop.ts')).develop(dir, { port, inspectorPort, set });
    });
}

const isFolder = (path: string) => statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;

function portOf(given: string | true): number {
  const port = given === true ? INSPECTOR_PORT : Number(/^(?:127\.0\.0\.1:|localhost:)?(\d+)$/.exec(given)?.[1]);
  if (port <= 65_535) return port;
  throw new PackrunError('invalid', `--inspect takes a port on loopback, from 0 to 65535, and not "${given}".`);
}
