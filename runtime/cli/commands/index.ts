import { Command, CommanderError } from 'commander';
import { PackrunError } from '../../base/errors.ts';
import { addAdmin } from './admin/index.ts';
import { addAgentCommands } from './agents/index.ts';
import { addApply } from './apply.ts';
import { addCheck, addInstall } from './check.ts';
import { addConnector } from './connector.ts';
import { addControls } from './controls.ts';
import { addDev } from './dev/index.ts';
import { addDefinitions } from './definitions.ts';
import { addLogin } from './login/index.ts';
import { useLogin } from './login/remembered.ts';
import { addMcp } from './mcp.ts';
import { addObjects } from './objects/index.ts';
import { addPacks } from './packs.ts';
import { addRun } from './run.ts';
import { addRunEvents } from './run-events.ts';
import { addRuns } from './runs.ts';
import { addServe } from './serve.ts';
import { addStats } from './stats.ts';
import { commandMeant } from './suggestions.ts';
import { printTargetHelp } from './targets.ts';
import { addTasks } from './tasks/index.ts';
import { addTypes } from './types.ts';

/** The commands that need a store or a server. */
export function createProgram(): Command {
  const program = new Command('packrun').exitOverride().configureOutput({ outputError() {} });
  for (const add of [
    addRun,
    addCheck,
    addInstall,
    addApply,
    addPacks,
    addDefinitions,
    addObjects,
    addTasks,
    addStats,
    addServe,
    addDev,
    addTypes,
  ])
    add(program);
  const runs = addRuns(program);
  addRunEvents(runs);
  addControls(runs);
  addAgentCommands(program, runs);
  addAdmin(program);
  addConnector(program);
  addMcp(program);
  addLogin(program);
  return program;
}

/** Gives the exit code. */
export async function runCommand(argv: string[]): Promise<number> {
  const [word, target = '-', ...rest] = argv;
  const isAboutTarget = word === 'run' && !target.startsWith('-') && rest.some((it) => it === '--help' || it === '-h');
  if (isAboutTarget) useLogin();
  if (isAboutTarget && (await printTargetHelp(target, rest))) return 0;
  const program = createProgram();
  try {
    await program.parseAsync(argv, { from: 'user' });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.code.startsWith('commander.help')) return error.exitCode === 0 ? 0 : 2;
    const isKnown = program.commands.some((command) => command.name() === argv[0]);
    const meant = commandMeant(program, argv);
    const reason = error.message
      .replace(/^error: (.)/, (_, first: string) => first.toUpperCase())
      .replace(/\n\((.*)\)/, meant ? '' : '. $1');
    const remedy = meant ?? `See "packrun ${isKnown ? `${argv[0]} ` : ''}--help".`;
    throw new PackrunError('invalid', `${reason.replace(/[^.?]$/, '$&.')} ${remedy}`);
  }
}
