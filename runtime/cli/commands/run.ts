import type { Command } from 'commander';
import { formatDiagnostics } from '../../base/diagnostics.ts';
import { hasCode, PackrunError } from '../../base/errors.ts';
import { isObject, type Json } from '../../base/json.ts';
import { isScriptFile } from '../../base/text.ts';
import type { Client } from '../../client/client.ts';
import { HIGHEST_PRIORITY } from '../../commands/flow.ts';
import { parseLabel } from '../../commands/labels.ts';
import { secretReference } from '../../commands/variables.ts';
import type { BuiltPack, DefinitionFile } from '../../features/definitions/client.ts';
import { recognize } from '../../languages/index.ts';
import { DIALOGS_INPUT } from '../../languages/script/run/inputs.ts';
import { withValues } from '../../languages/states/placeholders.ts';
import { convertInput, parseAssignments } from '../../packs/inputs.ts';
import { projectPacks } from '../../packs/load.ts';
import { buildWarningsText } from '../../packs/warnings.ts';
import { askForMissingInputs } from '../prompt.ts';
import { isFile, jsonOption, packOption, readJson, setOption, wholeNumber } from './arguments.ts';
import { printLeft, seeThrough } from './follow.ts';
import { repeated } from './filters.ts';
import { sendingOwnPack } from './own-pack.ts';
import { note } from './printing.ts';
import { withSession } from './session.ts';
import { commandMeant } from './suggestions.ts';
import { readTarget, signatureOfTarget } from './targets.ts';
import { hasTerminal } from './tasks/terminal.ts';
import { mocked, splitTestCase } from './test-case.ts';

interface RunOptions {
  input?: string;
  secret?: string[];
  pack?: string[];
  idempotencyKey?: string;
  agent?: string;
  priority?: number;
  label?: string[];
  set?: Record<string, string>;
  mocks?: string;
  detach?: boolean;
  json?: boolean;
}

export function addRun(program: Command): void {
  program
    .command('run')
    .description('Start a durable run, and wait for it')
    .argument('<target>', "a definition's file, an action, or an installed definition")
    .argument('[key=value...]', 'inputs, which --help after the target lists; an undeclared one is a text')
    .option('--input <json>', 'the input as JSON, @FILE or @-')
    .option('--secret <key=NAME>', 'give a password input by the name of a secret (repeatable)', repeated)
    .option('--label <key=value>', 'a label by which to find the run (repeatable)', repeated)
    .addOption(packOption())
    .addOption(setOption())
    .option('--mocks <file>', 'a mock file of Step Functions Local, for a target written as TARGET#CASE')
    .option('--agent <address>', 'run an action on this agent')
    .option(
      '--priority <number>',
      'where steps wait, a higher one goes first',
      wholeNumber(-HIGHEST_PRIORITY, HIGHEST_PRIORITY),
    )
    .option('--idempotency-key <key>', 'start no second run with this key')
    .option('--detach', 'print the id, and do not wait')
    .addOption(jsonOption())
    .action((name: string, assignments: string[], options: RunOptions) =>
      run(name, assignments, options, commandMeant(program, ['run', name])),
    );
}

/** An export of one script, job or workflow runs with its includes. Whatever else it needs must be installed. */
async function readExport(path: string): Promise<DefinitionFile> {
  const imported = new (await import('../../automic/import/index.ts')).Import();
  imported.add(path);
  const objects = [...imported.objects.values()];
  const [main, ...more] = objects.filter(({ kind }) => ['script', 'job', 'workflow'].includes(kind));
  const definition = more.length === 0 && main?.files.find(({ file }) => recognize(file));
  if (!definition) {
    throw new PackrunError(
      'invalid',
      `${path} is not an export of just one script, job or workflow. Install it, and run an object by its name.`,
    );
  }
  const companions = objects
    .filter((it) => it !== main)
    .flatMap(({ files }) => files.filter(({ file }) => isScriptFile(file)));
  return { ...definition, companions };
}

/** `meant` is set if the name is also that of a command under `runs`. */
async function run(written: string, assignments: string[], options: RunOptions, meant?: string): Promise<void> {
  const stray = meant && assignments.find((word) => !word.includes('='));
  if (stray) throw new PackrunError('invalid', `"${stray}" is not of the form key=value. ${meant}`);
  const texts = parseAssignments(assignments);
  const labels = options.label && Object.fromEntries(options.label.map(parseLabel));
  const given = withSecrets(readJson('--input', options.input), options.secret);
  const [name, testCase] = splitTestCase(written, options.mocks);
  const read = filled(/\.xml$/i.test(name) && isFile(name) ? await readExport(name) : readTarget(name), options.set);
  const packs = await projectPacks({ extra: options.pack ?? [], cwd: process.cwd(), takesDraft: true });

  await withSession(options.detach ? 'passive' : 'driving', async (session) => {
    const { client } = session;
    const { agent, priority, idempotencyKey } = options;
    const target = testCase ? await mocked(client, read, testCase) : read;
    const started = await sendingOwnPack(client, packs, [typeof target !== 'string', options.pack, agent], async () => {
      if (meant) await demandTarget(client, name, packs, meant);
      const input = await inputFor(client, target, packs, given === undefined ? {} : given, texts, options.detach);
      return client.start(target, input, { packs, agent, priority, labels, idempotencyKey });
    });
    if (typeof target !== 'string') {
      const { diagnostics } = await client.check({ definitions: [target] }, packs);
      const textOf = (name: string) => (target.companions?.find(({ file }) => file === name) ?? target).text;
      for (const text of formatDiagnostics(diagnostics, textOf)) note(text);
    }
    if (options.detach) printLeft(session, started, options.json);
    else await seeThrough(session, started, options.json);
    // They may well be why it has failed.
    if (process.exitCode === 1) process.stderr.write(packs.map(buildWarningsText).join(''));
  });
}

function filled(target: string | DefinitionFile, values?: Record<string, string>): string | DefinitionFile {
  if (!values) return target;
  if (typeof target !== 'string') return withValues(target, values);
  throw new PackrunError('invalid', `--set fills in a file, and "${target}" is none. Give it to "packrun install".`);
}

async function demandTarget(client: Client, name: string, packs: BuiltPack[], remedy: string): Promise<void> {
  try {
    await client.describe(name, packs);
  } catch (error) {
    if (!hasCode(error, 'not_found')) throw error;
    throw new PackrunError('not_found', `There is no action or definition named "${name}". ${remedy}`);
  }
}

function withSecrets(input: Json | undefined, assignments: string[] | undefined): Json | undefined {
  if (!assignments) return input;
  if (input !== undefined && !isObject(input))
    throw new PackrunError('invalid', '--secret adds to an object, and --input is not one.');
  const references = Object.entries(parseAssignments(assignments)).map(
    ([key, name]) => [key, secretReference(name)] as const,
  );
  return { ...input, ...Object.fromEntries(references) };
}

async function inputFor(
  client: Client,
  target: string | DefinitionFile,
  packs: BuiltPack[],
  given: Json,
  texts: Record<string, string>,
  isDetached = false,
): Promise<Json> {
  if (!isObject(given)) {
    if (Object.keys(texts).length === 0) return given;
    throw new PackrunError('invalid', 'key=value adds to an object, and --input is not one. Give only one of the two.');
  }
  const { input, isScript } = await signatureOfTarget(client, target, packs);
  // Whoever waits here is asked, or else is not kept waiting for an answer that nobody gives.
  const dialogs = isScript && !isDetached && { [DIALOGS_INPUT]: hasTerminal() ? 'always' : 'never' };
  if (!input) return { ...dialogs, ...given, ...texts };
  return askForMissingInputs({ input }, { ...given, ...convertInput({ input }, texts) });
}
