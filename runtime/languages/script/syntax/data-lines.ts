import type { Program } from '../program.ts';
import { constantOf, type Place } from '../syntax.ts';
import type { Findings } from './findings.ts';
import type { JclCommand } from './jcl-commands.ts';
import { isSqlJob, jclCommandOf, parseJcl, SQL_ACTION } from './jcl.ts';
import { MESSENGER, withoutMessenger } from './messenger.ts';
import { SyntaxProblem } from './scanner.ts';

const LIKE_A_STATEMENT = /^(?:\s+:\s*(?:SET|PRINT|IF|ELSE|ENDIF|INC|INCLUDE)\b|\s*SET\s+&\w+#\s*=\s)/i;
/** In a database job, these have no action of their own. */
const SQL_SETTINGS = /^SQL_(ON|SET)_/;

/** Checks the data lines, and notes the actions that their JCL commands call. True if there are any. */
export function checkDataLines(program: Program, findings: Findings): boolean {
  const { instructions, workAt, object } = program;
  const canHaveData = [undefined, 'JOBS', 'JOBI'].includes(object.type);
  const isSql = isSqlJob(object);
  let joiner: string | undefined;
  let joined: { text: string; place: Place } | undefined;
  let plain: Place | undefined;
  let hasCommands = false;

  for (let at = 0; at < instructions.length; at++) {
    const instruction = instructions[at]!;
    if (instruction.op === 'call' && instruction.element.name === ':JCL_CONCAT_CHAR') {
      joiner = constantOf(instruction.operands[0]);
    }
    if (instruction.op !== 'data' || !('text' in instruction.value)) continue;
    const own = instruction.value.text;
    if (own === '') continue;
    if (!canHaveData || at > workAt) {
      const message =
        'Only the pre-process and process of a job have data lines, so this is ignored. Is a ":" missing?';
      findings.add('warning', 'data-line', instruction.place, message);
      continue;
    }
    if (LIKE_A_STATEMENT.test(own)) {
      const message = 'This is a data line, and goes to the shell. A statement has its ":" in the first column.';
      findings.add('warning', 'data-line', instruction.place, message);
    }
    const place: Place = joined?.place ?? instruction.place;
    const goesOn = Boolean(joiner) && own.endsWith(joiner!);
    const part = goesOn ? own.slice(0, -joiner!.length) : own;
    const text: string = joined ? joined.text + part.trimStart() : part;
    joined = goesOn ? { text, place } : undefined;
    if (goesOn) continue;

    if (MESSENGER.test(text) && MESSENGER.test(withoutMessenger(text, true)) && !setsMessenger(program)) {
      const message = 'The job messenger can only run a command, as in &UC_JOBMD CMD="…". Remove its other calls.';
      findings.add('unsupported', 'job-messenger', place, message);
    }
    const command = jclCommandOf(text);
    if (command && !(isSql && SQL_SETTINGS.test(command.name))) checkCommand(command, text, place, program, findings);
    else plain ??= place;
    hasCommands ||= command !== undefined && !isSql;
  }
  if (isSql) program.actions.push({ name: SQL_ACTION, element: 'A job with SQL_URL', place: instructions[0]!.place });
  if (hasCommands && plain) {
    const message =
      'This line is no JCL command, and no agent runs such lines in a job that has some. Use two jobs, or for SQL set the attribute SQL_URL.';
    findings.add('unsupported', 'mixed-jcl', plain, message);
  }
  return isSql || hasCommands || plain !== undefined || joined !== undefined;
}

const setsMessenger = ({ instructions }: Program) =>
  instructions.some((it) => it.op === 'set' && MESSENGER.test(`&${it.variable.name}`));

function checkCommand(command: JclCommand, text: string, place: Place, program: Program, findings: Findings): void {
  program.actions.push({ name: command.name, element: `The JCL command ${command.name}`, place });
  try {
    for (const { column, message } of parseJcl(command, text).unknown) {
      findings.add('warning', 'jcl-parameter', { ...place, column }, message);
    }
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error;
    // A variable may hold whole parameters.
    const severity = /(^|,|^\s*\w+)\s*&/.test(text.slice(0, 2000)) ? 'warning' : 'error';
    findings.add(severity, error.code, { ...place, column: error.column }, error.message);
  }
}
