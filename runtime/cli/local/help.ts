import { packagePath } from '../../base/locations.ts';
import type { WorkflowClass } from '../../packs/built-workflow.ts';
import { parameterRows, traitsOf } from '../../packs/describe.ts';
import type { ActionManifest, PackManifest, ParametersSchema, Schema } from '../../packs/manifest.ts';
import { readPackageJson } from '../../packs/sources.ts';
import type { LocalOptions } from '../options.ts';
import { findWorkflow, localCatalog } from './packs.ts';

/** The commands that are a word: how each is called, and what it does. */
export const COMMANDS = [
  ['run', 'TARGET [key=value...]', 'Start a durable run of a file, an action or a definition'],
  ['check', 'PATH...', 'Check packs and definitions, and run nothing'],
  ['install', 'PATH...', 'Install packs and definitions'],
  ['apply', 'PATH... [--dry-run] [--prune]', 'Make a set of packs, definitions and objects equal to its files'],
  ['sets', 'list|show|forget', 'Show what "apply" has installed'],
  ['runs', 'list|show|wait|cancel...', 'Follow and control runs'],
  ['tasks', 'list|show|answer|link...', 'Answer what waits for a person'],
  ['packs', 'list|versions|use|remove', 'Manage the installed packs'],
  ['definitions', 'list|show|history|diff|revert|remove', 'Manage the installed definitions, and their versions'],
  ['objects', 'list|show|remove', 'Manage the declared objects of every kind'],
  ['vars', 'list|show|get|set...', 'Read and change variables'],
  ['secrets', 'list|set|refer|remove', 'Set secrets, which nothing reads back'],
  ['sync', 'list|show|apply|set|attach', 'Read and change sync objects'],
  ['calendars', 'list|dates|import...', 'Read and change calendars'],
  ['schedules', 'list|next|run|backfill|pause|resume', 'Follow and control schedules'],
  ['forecast', 'TARGET [key=value...]', 'Tell when a run would end, and its critical path'],
  ['stats', 'NAME', 'Show how long an action or a definition takes'],
  ['serve', '[--port N]', 'Serve the API, and drive runs'],
  ['dev', '[DIR] [--inspect]', 'Serve, and install a folder again at each save'],
  ['agent', '--name NAME', 'Run jobs and actions on this machine for a server'],
  ['agents', 'list|remove', 'Show and remove agents'],
  ['events', 'list|publish|deliveries', 'Publish events, and see what came of them'],
  ['login', '[URL] [--device]', "Sign in to a server with your company's identity"],
  ['logout', '', 'End that session'],
  ['tokens', 'create|list|revoke', 'Manage the tokens of users and agents'],
  ['connector', '--requests Q --replies Q', "Run Automic's script requests from an AMQP queue"],
  ['mcp', '', 'Offer actions and workflows as tools to an AI agent'],
  ['audit', '[--user NAME]', 'List who has changed what'],
  ['doctor', '', 'Check the data folder or the server'],
  ['backup', 'FILE', 'Write a namespace to an encrypted file'],
  ['restore', 'FILE', 'Bring a backup into a new data folder or stack'],
  ['rotate-key', '', "Change the master key of PostgreSQL's secrets"],
  ['types', '[PATH...]', "Write the declarations that check a client's starts"],
  ['new', 'DIR [--openapi FILE|URL]', 'Create a pack project'],
  ['completion', 'bash|zsh|fish', 'Print the script for shell completion'],
] as const;

const USAGE = `usage: packrun -r CLASS [key=value...] | -i [PACK] | -e [PACK] | COMMAND ...

One action, in this process:
${columns([
  ['-r, --run CLASS [key=value...]', 'Run an action. key=@FILE and key=@- read a file and stdin'],
  ['-r CLASS --help', "List an action's inputs and outputs"],
  ['-i, --info [PACK]', 'List packs, their actions and their @Workflow classes'],
  ['-e, --export [PACK]', "Build a pack's zip"],
])}

Options:
${columns([
  ['-l, --logging LEVEL', "Show the action's log: error, warning, info or debug"],
  ['-d, --destination DIR', 'Where -e writes. Default: the current folder'],
  ['--automic', 'Makes -e write an action pack for Automic'],
  ['--pack PATH', 'Add a pack: a folder, a source file or a zip. Repeatable'],
  ['--json', 'Print only JSON on stdout'],
  ['-v, --version', "Print packrun's version"],
  ['-h, --help', 'Print this. After a command, print its help'],
])}

Commands:
${columns(COMMANDS.map(([name, usage, text]) => [`${name} ${usage}`, text]))}

PACKRUN_HOME is the data folder (default: ~/.packrun). With PACKRUN_URL and PACKRUN_TOKEN, commands go to a server.
With PACKRUN_DATABASE_URL and PACKRUN_MASTER_KEY, the data is in PostgreSQL.
Exit codes: 0 succeeded, 1 the work failed, 2 wrong usage, input or definition.
`;

export function printUsage(wasAskedFor: boolean): number {
  (wasAskedFor ? process.stdout : process.stderr).write(USAGE);
  return wasAskedFor ? 0 : 2;
}

export function printVersion(): number {
  const { version } = readPackageJson(packagePath());
  process.stdout.write(`${typeof version === 'string' ? version : 'unknown'}\n`);
  return 0;
}

export async function printHelp({ mode, words: [name], packs, json }: LocalOptions): Promise<number> {
  if (mode !== 'run' || name === undefined) return printUsage(true);
  const catalog = await localCatalog(packs);
  const workflow = findWorkflow(catalog, name);
  if (workflow) return (process.stdout.write(`${json ? JSON.stringify(workflow) : runHelp(workflow)}\n`), 0);
  const { pack, action } = catalog.find(name);
  process.stdout.write(`${json ? JSON.stringify(action) : actionHelp(pack.manifest, action)}\n`);
  return 0;
}

/** For a target of `packrun run`. */
export function runHelp({
  name,
  description,
  input,
  output,
}: Omit<WorkflowClass, 'output'> & { output?: Schema }): string {
  return [
    `usage: packrun run ${name}${usageOf(input)}`,
    description,
    parameterList('Inputs', input),
    parameterList('Outputs', output ?? {}),
    'For the options, see "packrun run --help".',
  ]
    .filter(Boolean)
    .join('\n\n');
}

function actionHelp(pack: PackManifest, action: ActionManifest): string {
  const { className, name, title, group, input, output } = action;
  return [
    `usage: packrun -r ${className}${usageOf(input)}`,
    `${title ? `${title}. ` : ''}${name}, of the pack ${pack.name} ${pack.version}${group ? `, in ${group}` : ''}.`,
    action.description,
    traitsOf(action).join(' '),
    parameterList('Inputs', input),
    parameterList('Outputs', output),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function usageOf({ properties, required }: ParametersSchema): string {
  const optional = Object.keys(properties).length > required.length ? ' [key=value...]' : '';
  return required.map((field) => ` ${field}=...`).join('') + optional;
}

function parameterList(heading: string, schema: Schema): string | undefined {
  const rows = parameterRows(schema).map(({ key, type, facts, text }) => [key, [type, ...facts].join(', '), text]);
  return rows.length === 0 ? undefined : `${heading}:\n${columns(rows)}`;
}

function columns(rows: string[][]): string {
  const width = (column: number) => Math.min(44, Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  return rows
    .map((row) => `  ${row.map((cell, column) => cell.padEnd(width(column))).join('  ')}`.trimEnd())
    .join('\n');
}
