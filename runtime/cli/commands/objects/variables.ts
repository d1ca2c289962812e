import { InvalidArgumentError, Option, type Command } from 'commander';
import { PackrunError } from '../../../base/errors.ts';
import { readDecoded } from '../../../base/reading.ts';
import type { Client } from '../../../client/client.ts';
import { MOST_COLUMNS, VARIABLE_TYPES, type Row } from '../../../commands/variables.ts';
import { readText, wholeNumber } from '../arguments.ts';
import { printable } from '../printing.ts';
import { locationText } from '../../../features/secrets/client.ts';
import { addList, answer, group, listing, type Options } from './group.ts';

const showRow = ({ values }: Row) => printable(values.join('\t'));

function decimal(text: string): number {
  if (/^[+-]?\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number, as in 5 or -0.5.');
}

async function allRows(client: Client, name: string, prefix?: string): Promise<Row[]> {
  const rows: Row[] = [];
  let cursor: string | undefined;
  do {
    const page = await client.variables.list({ name, prefix, cursor, limit: 1000 });
    rows.push(...page.items);
    cursor = page.cursor;
  } while (cursor !== undefined);
  return rows;
}

export function addVariables(program: Command): void {
  const add = group(program, 'vars', 'Read and change variables');
  addList(add, 'variable');

  add('create <name>', 'Declare a variable')
    .addOption(new Option('--type <type>', 'the type of its first column').choices(VARIABLE_TYPES).default('text'))
    .action((name: string, options: Options & { type: string }) =>
      answer(
        options,
        (client) => client.objects.put({ object: { kind: 'variable', name, type: options.type }, mode: 'create' }),
        () => `Created the variable ${printable(name)}.`,
      ),
    );

  add('show <name>', 'List the keys and values of a variable')
    .option('--prefix <text>', 'only the keys that begin with this')
    .action((name: string, options: Options & { prefix?: string }) =>
      answer(
        options,
        (client) => allRows(client, name, options.prefix),
        (rows) => {
          const width = rows.reduce((most, { values }) => Math.max(most, values.length), 0);
          const headings = Array.from({ length: width }, (_, index) => (index === 0 ? 'VALUE' : `VALUE ${index + 1}`));
          return listing(
            ['KEY', ...headings],
            rows.map(({ key, values }) => [key, ...values.map(String)]),
            'There are no keys.',
          );
        },
      ),
    );

  add('get <name> [key]', 'Print the values of a key, with tabs between them').action(
    (name: string, key: string | undefined, options: Options) =>
      answer(options, (client) => client.variables.get({ name, key }), showRow),
  );

  add('set <name> <key> <value...>', 'Set the values of a key')
    .option('--column <n>', 'set only this column', wholeNumber(1, MOST_COLUMNS))
    .option('--if <value>', 'only if the first column has this value')
    .addOption(new Option('--if-absent', 'only if the key has no value').conflicts('if'))
    .action(
      (
        name: string,
        key: string,
        values: string[],
        options: Options & { column?: number; if?: string; ifAbsent?: boolean },
      ) => {
        const value = values.length === 1 ? values[0]! : values;
        const write = { name, key, value, column: options.column, expected: options.ifAbsent ? null : options.if };
        return answer(options, (client) => client.variables.put(write), showRow);
      },
    );

  add('increment <name> [key]', 'Add to a number, and print the sum')
    .option('--by <number>', 'what to add', decimal, 1)
    .action((name: string, key: string | undefined, options: Options & { by: number }) =>
      answer(options, (client) => client.variables.increment({ name, key, by: options.by }), showRow),
    );

  add('delete <name> [key]', 'Delete a key')
    .option('--all', 'delete every key')
    .action((name: string, key: string | undefined, { all = false, ...options }: Options & { all?: boolean }) => {
      if (all === (key !== undefined)) {
        const whole = `"packrun objects remove variable ${name}" removes the variable itself.`;
        throw new PackrunError('invalid', `Give either a key or --all. ${whole}`);
      }
      return answer(
        options,
        (client) => client.variables.delete({ name, key, all }),
        ({ deleted }) => `Deleted ${deleted} key${deleted === 1 ? '' : 's'}.`,
      );
    });

  add('of <run>', 'List the run variables that a run sees').action((runId: string, options: Options) =>
    answer(
      options,
      (client) => client.variables.ofRun(runId),
      (variables) =>
        listing(
          ['NAME', 'VALUE'],
          Object.entries(variables).map(([name, value]) => [name, JSON.stringify(value)]),
          'It has none.',
        ),
    ),
  );
}

/** Never an argument, which the shell's history and the list of processes would show. */
async function readSecret(name: string, file: string | undefined): Promise<string> {
  if (file === undefined && process.stdin.isTTY)
    return (await import('../../prompt.ts')).ask(`${printable(name)}: `, true);
  const text = file === undefined ? readDecoded(0) : readText(file);
  return /^([^\r\n]*)\r?\n$/.exec(text)?.[1] ?? text;
}

export function addSecrets(program: Command): void {
  const add = group(program, 'secrets', 'Set secrets, which nothing reads back');

  add('list', 'List the names of the secrets').action((options: Options) =>
    answer(
      options,
      (client) => client.secrets.list(),
      (secrets) =>
        listing(
          ['NAME', 'UPDATED', ...(secrets.some(({ location }) => location) ? ['FROM'] : [])],
          secrets.map(({ name, updatedAt, location }) => [
            name,
            updatedAt,
            ...(location ? [locationText(location)] : []),
          ]),
          'There are no secrets.',
        ),
    ),
  );

  add('set <name>', 'Set a secret to what is typed, or comes on standard input')
    .option('--file <path>', 'read the value from this file')
    .action(async (name: string, options: Options & { file?: string }) => {
      const value = await readSecret(name, options.file);
      await answer(
        options,
        (client) => client.secrets.set(name, value),
        () => `Set the secret ${printable(name)}.`,
      );
    });

  add('refer <name> <source> <key>', 'Make a secret a reference to a key of a secret source')
    .option('--field <name>', 'of the JSON object at that key')
    .action((name: string, source: string, key: string, options: Options & { field?: string }) =>
      answer(
        options,
        (client) => client.secrets.refer(name, { source, key, field: options.field }),
        ({ location, warning }) =>
          printable(`The secret ${name} is ${locationText(location!)}.${warning ? ` Warning: ${warning}` : ''}`),
      ),
    );

  add('remove <name>', 'Remove a secret').action((name: string, options: Options) =>
    answer(
      options,
      (client) => client.secrets.remove(name),
      () => `Removed the secret ${printable(name)}.`,
    ),
  );
}
