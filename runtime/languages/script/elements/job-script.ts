import { NOT_FOUND } from '../../../commands/objects.ts';
import { RESOURCES_FOLDER } from '../../../commands/agents.ts';
import { listVariable, type RowPage } from '../../../commands/variables.ts';
import { ScriptError, UNSUPPORTED, quoted } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { keyOfVariable } from '../run/inputs.ts';
import { jobOf } from '../run/job-text.ts';
import { errorOf, outputOf, type Machine } from '../run/machine.ts';
import { hideSecrets } from '../run/secrets.ts';
import { dialectOf } from '../run/work.ts';
import { INTERPRETERS, NO_REGISTRY, ONLY_UNIX, registersIn } from '../syntax/interpreters.ts';
import type { Declaration } from './element.ts';

// Statements that write a part of the job's text.

const END = 'PACKRUN_END_OF_TEXT';
const FILE = /<FILE>/gi;

function requireJob({ element }: Arguments, machine: Machine): void {
  if (machine.program.type !== 'JOBS' || machine.isPostProcess)
    throw new ScriptError(`${element.name} belongs in the process of a job.`);
}

/** The value stands in double quotes, so that the job's own variables are replaced in it. */
const REGISTERING = {
  sh: (name: string, value: string) => `printf '%s\\n' '${name}<<${END}' "${value}" ${END} >> "$PACKRUN_VARIABLES"`,
  cmd: (name: string, value: string) => `>>"%PACKRUN_VARIABLES%" echo ${name}=${value}`,
  powershell: (name: string, value: string) =>
    `Add-Content -Encoding UTF8 -LiteralPath $env:PACKRUN_VARIABLES -Value '${name}<<${END}', "${value}", '${END}'`,
  perl: (name: string, value: string) =>
    `{ open(my $packrun, '>>', $ENV{PACKRUN_VARIABLES}) or die $!; print $packrun '${name}<<${END}', "\\n", "${value}", "\\n${END}\\n"; close($packrun); }`,
};

function register(args: Arguments, machine: Machine): void {
  requireJob(args, machine);
  const [name, job] = [keyOfVariable(args.name(0)), jobOf(machine)];
  if (!/^[\w@§][\w$@§]*$/.test(name)) throw new ScriptError(`${quoted(name)} is not the name of a variable.`);
  if (job.interpreter && !registersIn(job.interpreter.key)) throw new ScriptError(NO_REGISTRY, UNSUPPORTED);
  const dialect = job.interpreter ? 'perl' : dialectOf(machine);
  const escaped = args.text(1, '').replaceAll('"', { sh: '\\"', perl: '\\"', powershell: '`"', cmd: '"' }[dialect]);
  // It must not change the return code that the job has so far, nor end a job that has `set -e`.
  const line = REGISTERING[dialect](name, escaped);
  job.lines.push(dialect === 'sh' ? `packrun_code=$?; ${line}; (exit $packrun_code) && :` : line);
  job.registered = [...new Set(job.registered).add(name)];
  job.isOpen = false;
}

function begin(args: Arguments, machine: Machine): void {
  requireJob(args, machine);
  const [key, job] = [args.name(0).toUpperCase(), jobOf(machine)];
  if (job.interpreter)
    throw new ScriptError(`The script for ${job.interpreter.key} is open. End it with :END_EXT_INT.`);
  if (dialectOf(machine) !== 'sh') throw new ScriptError(ONLY_UNIX, UNSUPPORTED);
  const answer = machine.attempt(listVariable({ name: INTERPRETERS }));
  const rows = errorOf(answer)?.name === NOT_FOUND ? [] : outputOf<RowPage>(answer).items;
  const [suffix = '', written] = rows.find((row) => row.key.toUpperCase() === key)?.values.map(String) ?? [];
  if (!written && !/^\w[\w.-]*$/.test(key)) throw new ScriptError(`${INTERPRETERS} has no key ${quoted(key)}. Add it.`);
  const file = `"${RESOURCES_FOLDER}interpreted${job.lines.length}${suffix.replace(/[^\w.]/g, '').replace(/^\w/, '.$&')}"`;
  const command = written || (key === 'PYTHON' ? 'python3' : key.toLowerCase());
  const call = command.search(FILE) < 0 ? `${command} ${file}` : command.replace(/(["']?)<FILE>\1/gi, () => file);
  const from = job.lines.push(`cat > ${file} <<'${END}'`);
  Object.assign(job, { interpreter: { key, call, from }, isOpen: false });
}

function end(args: Arguments, machine: Machine): void {
  const job = jobOf(machine);
  if (!job.interpreter) throw new ScriptError(`${args.element.name} has no :BEGIN_EXT_INT before it.`);
  if (job.lines.slice(job.interpreter.from).some((line) => hideSecrets(line) !== line)) {
    throw new ScriptError("A secret cannot be part of an interpreter's script. Export it before, and read it there.");
  }
  job.lines.push(END, job.interpreter.call);
  Object.assign(job, { interpreter: undefined, isOpen: false });
}

export const JOB_SCRIPT_ELEMENTS: Record<string, Declaration> = {
  ':REGISTER_VARIABLE': {
    isLater: true,
    takes: 'name, value?',
    does: 'Makes an object variable of a value that the job works out, as in `"COUNT#", $COUNT`. Of other interpreters\' scripts, only Perl\'s can use it.',
    run: register,
  },
  ':BEGIN_EXT_INTERPRETER': {
    isLater: true,
    aliases: [':BEGIN_EXT_INT', ':BEGIN_EXT_INTERPRETERS'],
    takes: 'key',
    does: `In a Unix job, starts a script for the command that \`${INTERPRETERS}\` has for the key, or else for the program of that name.`,
    run: begin,
  },
  ':END_EXT_INTERPRETER': {
    isLater: true,
    aliases: [':END_EXT_INT', ':END_EXT_INTERPRETERS'],
    takes: 'key?',
    does: 'Ends that script, and runs it.',
    run: end,
  },
};
