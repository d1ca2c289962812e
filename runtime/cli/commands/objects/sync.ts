import { Option, type Command } from 'commander';
import type { SyncStatus, SyncUse } from '../../../commands/sync.ts';
import { wholeNumber } from '../arguments.ts';
import { printable } from '../printing.ts';
import { answer, group, listing, type Options } from './group.ts';

function showAll(objects: SyncStatus[]): string {
  const rows = objects.map(({ name, state, value, holders, waiters }) =>
    [name, state, value, holders.length, waiters.length].map(String),
  );
  return listing(['NAME', 'STATE', 'VALUE', 'HOLDERS', 'WAITERS'], rows, 'There are no sync objects.');
}

function showOne(object: SyncStatus): string {
  const users = [...object.holders.map((id) => `holds  ${id}`), ...object.waiters.map((id) => `waits  ${id}`)];
  return [showAll([object]), ...users].join('\n');
}

export function addSync(program: Command): void {
  const add = group(program, 'sync', 'Read and change sync objects');

  add('list', 'List the sync objects').action((options: Options) =>
    answer(options, (client) => client.sync.list(), showAll),
  );

  add('show <name>', 'Show a sync object, and the runs that hold it and wait for it').action(
    (name: string, options: Options) => answer(options, (client) => client.sync.get(name), showOne),
  );

  add('apply <name> <action>', 'Apply an action. The exit code is 1 if it is not possible').action(
    (name: string, action: string, options: Options) =>
      answer(
        options,
        async (client) => {
          const result = await client.sync.apply(name, action);
          if (!result.applied) process.exitCode = 1;
          return result;
        },
        (result) => `${result.applied ? '' : `${printable(action)} is not possible now.\n`}${showOne(result)}`,
      ),
  );

  add('set <name>', 'Set the state or the value, whatever the rules say')
    .option('--state <state>')
    .option('--value <number>', '', wholeNumber(0, Number.MAX_SAFE_INTEGER))
    .action((name: string, { json, ...change }: Options & { state?: string; value?: number }) =>
      answer({ json }, (client) => client.sync.set({ name, ...change }), showOne),
    );

  add('attach <name> <run>', 'Make a run that has not ended use a sync object')
    .option('--start <action>', 'to apply before the run goes on')
    .option('--end <action>', 'to apply when it has succeeded')
    .option('--abort <action>', 'to apply when it has ended otherwise')
    .addOption(new Option('--else <what>', 'if the start is not possible').choices(['wait', 'abort', 'skip']))
    .action((name: string, runId: string, { json, ...use }: Options & Omit<SyncUse, 'name'>) =>
      answer(
        { json },
        (client) => client.sync.attach(runId, { name, ...use }),
        () => `Attached ${printable(name)} to run ${runId}.`,
      ),
    );
}
