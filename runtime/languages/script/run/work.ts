import type { Json } from '../../../base/json.ts';
import { JOB_FAILED, LOCAL_AGENT, SHELLS, runJob, type JobRequest, type JobResult } from '../../../commands/agents.ts';
import { setTimer } from '../../../commands/basic.ts';
import { stash } from '../../../commands/runs.ts';
import { setRunVariables } from '../../../commands/variables.ts';
import type { Outcome } from '../../../driver/interpreter.ts';
import { sendNotification } from '../elements/mail.ts';
import { ScriptError, quoted } from '../errors.ts';
import { backUp } from '../stages/backup.ts';
import { runCommands, runSql } from '../stages/jcl-jobs.ts';
import { transfer } from '../stages/transfer.ts';
import { isSqlJob, jclCommandOf } from '../syntax/jcl.ts';
import { MESSENGER, withoutMessenger } from '../syntax/messenger.ts';
import { toNumber } from '../values/numbers.ts';
import { findObject, loginEntry } from './calls.ts';
import { wholeOf } from './evaluate.ts';
import { giveVariable, objectVariables, variableOfKey } from './inputs.ts';
import { attribute, jobOf } from './job-text.ts';
import type { Machine } from './machine.ts';
import { agentOf } from './other-runs.ts';
import { replaceSecrets } from './secrets.ts';

export const OUTPUT_FILES_KEY = 'output-files';

/** The step in which a job's own text runs. */
export const JOB_STEP = 'Job';

export const hostOf = (machine: Machine) => jobOf(machine).agent ?? attribute(machine, 'HOST') ?? LOCAL_AGENT;

/** The language of the job's text. */
export function dialectOf(machine: Machine): 'sh' | 'cmd' | 'powershell' {
  const shell = attribute(machine, 'SHELL')?.toLowerCase();
  if (shell !== undefined) return shell === 'cmd' || shell === 'powershell' ? shell : 'sh';
  return agentOf(machine, hostOf(machine)).platform === 'win32' ? 'cmd' : 'sh';
}

/** The user of the login object for the job's agent. Without a login object, the job runs as the agent does. */
export function userOf(machine: Machine, login: string | undefined, host: string): string | undefined {
  if (!login?.trim()) return undefined;
  const object = findObject(machine, login);
  if (object?.type !== 'LOGIN') throw new ScriptError(`There is no login object ${quoted(login)}. Install it.`);
  const entry = loginEntry(object, host, 'UNIX') ?? loginEntry(object, host, 'WINDOWS');
  if (!entry) throw new ScriptError(`The login object ${login} has no entry for the agent ${host}. Add one.`);
  return entry.user || undefined;
}

/** What an object does once it has been generated: a job runs, files are transferred, and a notification is sent. */
export function doWork(machine: Machine): void {
  const { type } = machine.program;
  if (machine.memo() === undefined) {
    // The tasks of a workflow inherit from here, and publish to here.
    if (type === 'JOBP') machine.ask(setRunVariables({ values: objectVariables(machine, 'all') }));
    backUp(machine, () => hostOf(machine));
  }
  if (type === 'CALL') sendNotification(machine);
  if (type === 'JOBF') transfer(machine);
  if (type === 'JOBS') {
    const { lines, notBefore, outputFiles, interpreter } = jobOf(machine);
    if (interpreter) throw new ScriptError(`The script for ${interpreter.key} is never ended. Add :END_EXT_INT.`);
    if (machine.memo() === undefined) {
      if (notBefore !== undefined) machine.ask(setTimer(notBefore), { step: 'Earliest start' });
      if (outputFiles.length > 0) machine.ask(stash({ key: OUTPUT_FILES_KEY, value: outputFiles }));
      machine.checkpoint(0);
    }
    const filled = lines.filter((line) => line.trim() !== '');
    if (isSqlJob(machine.program.object)) runSql(machine, lines);
    else if (filled.some((line) => jclCommandOf(line))) runCommands(machine, filled);
    else if (filled.length > 0) runScript(machine, lines);
  }
  beginPostProcess(machine);
}

/** The post-process is a script of its own: of the variables, it has only the object's. */
export function beginPostProcess({ variables, registers, program }: Machine): void {
  Object.assign(registers, { seeking: undefined, isSkipping: undefined, abends: undefined });
  if (program.entries['post-process'] === undefined) return;
  for (const name of variables.names()) if (!variables.require(name).scope) variables.remove(name);
}

/** A secret never becomes part of a job's text. The shell finds it in its environment. */
export function jobRequest(
  machine: Machine,
  where: Omit<JobRequest, 'script'>,
  text: string,
  login?: string,
): JobRequest {
  const { shell, agent } = where;
  const env: Record<string, Json> = {};
  const script = replaceSecrets(`${text}\n`, (secret) => {
    const name = `PACKRUN_SECRET_${Object.keys(env).length + 1}`;
    env[name] = secret;
    return shell === 'cmd' ? `%${name}%` : shell === 'powershell' ? `\${env:${name}}` : `\${${name}}`;
  });
  return { ...where, script, env, user: userOf(machine, login, agent) };
}

function runScript(machine: Machine, lines: string[]): void {
  const written = attribute(machine, 'SHELL')?.replace(/^-/, '');
  const shell = SHELLS.find((known) => known === written?.toLowerCase());
  const interpreter = written !== undefined && !shell ? written.split(/\s+/) : undefined;
  const where = {
    agent: hostOf(machine),
    shell,
    interpreter,
    folder: attribute(machine, 'WORKING_DIRECTORY'),
    resources: jobOf(machine).resources,
  };
  const generated = lines.join('\n');
  const text = MESSENGER.test(generated) ? withoutMessenger(generated, dialectOf(machine) === 'sh') : generated;
  const request = jobRequest(machine, where, text, attribute(machine, 'LOGIN'));
  const output = machine.ask<JobResult | { agents: Record<string, JobResult> }>(runJob(request), { step: JOB_STEP });
  const results = 'agents' in output ? Object.values(output.agents) : [output];
  const worst = results.toSorted((a, b) => Math.abs(b.returnCode) - Math.abs(a.returnCode))[0];
  Object.assign(jobOf(machine), { returnCode: worst?.returnCode ?? 0, agent: worst?.agent, lines: [] });
  for (const [key, value] of Object.entries(worst?.variables ?? {})) giveVariable(machine, key, value);
  for (const key of jobOf(machine).registered ?? []) {
    if (worst && Object.hasOwn(worst.variables, key)) machine.variables.require(variableOfKey(key)).scope = 'published';
  }
}

export function hasEndedWell(machine: Machine): boolean {
  const { returnCode = 0 } = jobOf(machine);
  return (
    returnCode === 0 || (returnCode > 0 && returnCode <= wholeOf(toNumber(attribute(machine, 'MAX_RETCODE') ?? 0)))
  );
}

/** The outcome of an object whose scripts have run to their end. */
export function endOf(machine: Machine): Outcome {
  const { returnCode = 0, statusText, failure } = jobOf(machine);
  if (!hasEndedWell(machine)) {
    const message = statusText ?? `The job ended with return code ${returnCode}.`;
    const step = failure?.step ?? (machine.program.type === 'JOBS' ? JOB_STEP : undefined);
    return {
      status: 'failed',
      error: { name: JOB_FAILED, message, step, ...(failure && { cause: failure }) },
      returnCode,
    };
  }
  const output = objectVariables(machine, 'published');
  return { status: 'succeeded', output: statusText === undefined ? output : { ...output, statusText }, returnCode };
}
