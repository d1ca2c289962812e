import { ownValue } from '../../../base/json.ts';
import * as agents from '../../../commands/agents.ts';
import type { AgentInfo, FilePage, JobResult, LinePage } from '../../../commands/agents.ts';
import { startRun } from '../../../commands/basic.ts';
import {
  describeTarget,
  readComments,
  readRun,
  readRunReport,
  unstash,
  type Comment,
  type RunFacts,
  type TargetFacts,
} from '../../../commands/runs.ts';
import { listVariable, type RowPage } from '../../../commands/variables.ts';
import { ScriptError, UNSUPPORTED, quoted } from '../errors.ts';
import { LINE_BREAK, documentationKey } from '../object.ts';
import { findGroup, membersOf } from '../run/agent-groups.ts';
import type { Arguments } from '../run/arguments.ts';
import { findObject } from '../run/calls.ts';
import { definitionOf, settingsOf, type Columns, type Row } from '../run/columns.ts';
import { keyOfVariable } from '../run/inputs.ts';
import { errorOf, outputOf, type Machine } from '../run/machine.ts';
import { MESSAGE } from '../run/messages.ts';
import { runIn, typeOf } from '../run/other-runs.ts';
import { textOfJson } from '../run/secrets.ts';
import { gather } from '../run/sequences.ts';
import { OUTPUT_FILES_KEY, jobRequest } from '../run/work.ts';
import { formatStamp } from '../values/dates.ts';
import { filterOf } from '../values/wildcards.ts';
import { yesOrNo, type Declaration } from './element.ts';
import { textOfScalar } from './variables.ts';

type ReadPage = (cursor: string | undefined) => LinePage;

const COLUMN_SETTINGS = ['COL', 'LENGTH_TAB', 'DELIMITER', 'UC_LOGIN'];
const SHELL_OF_EVENT: Record<string, 'sh' | 'cmd'> = { UNIXCMD: 'sh', WINCMD: 'cmd' };

function source(takes: string, does: string, run: (args: Arguments, machine: Machine) => number): Declaration {
  return { takes, does, gives: 'sequence', run };
}

/** A source whose rows come all at once. */
function listing(takes: string, does: string, rowsOf: (args: Arguments, machine: Machine) => Row[]): Declaration {
  return source(takes, does, (args, machine) => gather(machine, () => ({ rows: rowsOf(args, machine) })));
}

/** A source of lines. The filter ignores case, and the settings that follow it divide the lines into columns. */
function gatherLines(
  args: Arguments,
  machine: Machine,
  filterAt: number,
  read: ReadPage,
  filter = args.given(filterAt),
): number {
  const passes = filterOf(filter, true);
  const definition = definitionOf(settingsOf(args.rest(filterAt + 1)));
  return gather(machine, (from, sequence) => {
    const { lines, cursor } = read(from);
    const hasHeading = definition === 'FILE' && !sequence.columns && lines.length > 0;
    if (hasHeading) sequence.columns = definitionOf(settingsOf([lines[0]!])) as Columns;
    else if (definition !== 'FILE') sequence.columns = definition;
    machine.work += lines.length >> 2;
    return { rows: lines.slice(Number(hasHeading)).filter(passes), next: cursor };
  });
}

/** A cursor that names its agent, so that all pages come from the same one of a group. */
function onOneAgent(first: string, read: (agent: string, cursor?: string) => LinePage & { agent?: string }): ReadPage {
  return (from) => {
    const [agent, cursor] = from === undefined ? [first] : (JSON.parse(from) as [string, string]);
    const page = read(agent, cursor);
    return { lines: page.lines, cursor: page.cursor && JSON.stringify([page.agent ?? agent, page.cursor]) };
  };
}

function requireRun(args: Arguments, index: number, machine: Machine): RunFacts {
  const run = runIn(args, index, machine);
  if (!run) throw new ScriptError(`There is no run ${args.text(index)}.`);
  return run;
}

/** Reads the report that the second and third argument name: a job's output (`REP`), or what a run has logged. */
export function reportReader(args: Arguments, machine: Machine): ReadPage {
  return (from) => {
    // The cursor remembers which report it is, so the run is looked up once.
    const [knownRun, knownAsJob, cursor] = from === undefined ? [] : (JSON.parse(from) as [string, boolean, string]);
    const runId = knownRun ?? (args.given(1) === undefined ? machine.turn.run : requireRun(args, 1, machine)).runId;
    const mayBeJob = knownAsJob ?? args.keyword(2, ['REP', 'ACT', 'POST', 'LOG', 'PLOG']) === 'REP';
    const answer = mayBeJob ? machine.attempt(agents.readReport({ report: { runId }, cursor })) : undefined;
    // An action, or a script without a job, has only what it has logged.
    const isJob = answer !== undefined && errorOf(answer)?.name !== agents.NO_SUCH_REPORT;
    const page = isJob ? outputOf<LinePage>(answer!) : machine.ask<LinePage>(readRunReport({ runId, cursor }));
    return { lines: page.lines, cursor: page.cursor && JSON.stringify([runId, isJob, page.cursor]) };
  };
}

/** Runs the installed job `EVENT.<name>`, or else the command of `UNIXCMD` or `WINCMD`. Gives its report. */
function runEventJob(args: Arguments, machine: Machine): agents.ReportHandle {
  const [agent, event, settings] = [args.name(0), args.name(1).toUpperCase(), settingsOf(args.rest(3))];
  const target = machine.ask<TargetFacts | null>(describeTarget({ target: `EVENT.${event}` }));
  if (target) {
    const values = [...settings].filter(([name]) => !COLUMN_SETTINGS.includes(name));
    const input = { ...Object.fromEntries(values), HOST: agent, UC_LOGIN: settings.get('UC_LOGIN') ?? '' };
    const answer = machine.attempt(startRun({ target: target.name, input }), { step: target.name });
    if (errorOf(answer)?.name !== agents.JOB_FAILED) outputOf(answer);
    return { runId: machine.ask<RunFacts>(readRun({ child: answer.id })).runId };
  }
  const [shell, command] = [ownValue(SHELL_OF_EVENT, event), settings.get('CMD')];
  if (!shell)
    throw new ScriptError(`There is no job EVENT.${event}. Install one, or use UNIXCMD or WINCMD.`, UNSUPPORTED);
  if (command === undefined) throw new ScriptError(`PREP_PROCESS lacks its command. Add "CMD=…".`);
  const request = jobRequest(machine, { agent, shell, quiet: true }, command, settings.get('UC_LOGIN'));
  const { runId, id } = machine.ask<JobResult>(agents.runJob(request), { step: args.element.name }).report;
  return { runId, id };
}

function commandOutput(args: Arguments, machine: Machine): number {
  const read: ReadPage = (from) => {
    const [report, cursor] = from ? (JSON.parse(from) as [agents.ReportHandle, string]) : [runEventJob(args, machine)];
    const page = machine.ask<LinePage>(agents.readReport({ report, cursor }));
    return { lines: page.lines, cursor: page.cursor && JSON.stringify([report, page.cursor]) };
  };
  const filter = args.given(2);
  return gatherLines(args, machine, 2, read, filter && !filter.includes('*') ? `*${filter}*` : filter);
}

function fileNames(args: Arguments, machine: Machine): number {
  const [path, hasWildcards] = [args.name(1), args.keyword(2, ['Y', 'N']) === 'Y'];
  const recursive = args.keyword(3, ['N', 'Y']) === 'Y';
  const read = onOneAgent(args.name(0), (agent, cursor) => {
    const answer = machine.attempt(agents.listFiles({ agent, path, recursive, cursor }));
    const error = errorOf(answer);
    if (error) machine.softError(MESSAGE.agentUnavailable, error.message ?? '', error.message);
    const page = error ? { files: [] } : outputOf<FilePage>(answer);
    const name = path.split(/[\\/]/).at(-1)!;
    return { ...page, lines: page.files.map((file) => file.path).filter((it) => hasWildcards || it.endsWith(name)) };
  });
  return gatherLines(args, machine, 4, read);
}

function variableRows(args: Arguments, machine: Machine): number {
  const [name, key, column] = [args.declared(0), args.given(1), args.whole(3, 1, 1)];
  const [keyFits, valueFits] = [filterOf(key), filterOf(args.given(2))];
  return gather(machine, (cursor) => {
    const page = machine.ask<RowPage>(listVariable({ name, prefix: key?.split(/[*?]/, 1)[0] || undefined, cursor }));
    const rows = page.items.map((row) => [row.key, ...row.values.map(textOfScalar)]);
    return { rows: rows.filter((row) => keyFits(row[0]!) && valueFits(row[column] ?? '')), next: page.cursor };
  });
}

function reportList(args: Arguments, machine: Machine): Row[] {
  const run = requireRun(args, 0, machine);
  const files = machine.ask<string[] | null>(unstash({ runId: run.runId, key: OUTPUT_FILES_KEY })) ?? [];
  const times = [formatStamp(run.startedAt), run.endedAt === undefined ? '' : formatStamp(run.endedAt)];
  const reports = typeOf(run) === 'JOBS' ? ['ACT', 'REP'] : ['ACT'];
  const fits = filterOf(args.given(1), true);
  return [
    ...reports.map((type) => [type, ...times, '', 'N', '', 'N', 'Y']),
    ...files.map((file, index) => [`$${String(index + 1).padStart(3, '0')}`, ...times, '', 'N', file, 'Y', 'N']),
  ].filter((row) => fits(row[5]!));
}

function promptRows(args: Arguments, machine: Machine): Row[] {
  const schema = machine.ask<TargetFacts | null>(describeTarget({ target: args.name(0) }))?.input;
  if (!schema) throw new ScriptError(`There is no action ${quoted(args.name(0))}, whose inputs would be the prompts.`);
  return Object.entries(schema.properties).map(([field, it]) => {
    const dated = ownValue({ date: 'datefield', 'date-time': 'timestamp', 'local-time': 'time' }, it.format ?? '');
    const byType = it.type === 'array' ? 'dyncheckgroup' : it.type === 'integer' ? 'integer' : 'text';
    const control = it.enum || it.type === 'boolean' ? 'combo' : (dated ?? byType);
    const [name, required] = [keyOfVariable(it['x-name'] ?? field), yesOrNo(schema.required.includes(field))];
    return [name, it.title ?? field, it['x-data-reference'] ?? '', control, textOfJson(it.default ?? ''), required];
  });
}

export const SOURCES: Record<string, Declaration> = {
  PREP_PROCESS: source(
    'agent, event job, filter?, setting?...',
    'The output of a command, as in `"UNIXCMD",,"CMD=ls"`, or of an installed job `EVENT.<name>`. A filter without `*` may fit any part of a line.',
    commandOutput,
  ),
  PREP_PROCESS_FILE: source('agent, file, filter?, setting?...', 'The lines of a file.', (args, machine) => {
    const read = (agent: string, cursor?: string) =>
      machine.ask<LinePage>(agents.readFile({ agent, path: args.name(1), cursor }));
    return gatherLines(args, machine, 2, onOneAgent(args.name(0), read));
  }),
  PREP_PROCESS_FILENAME: source(
    'agent, path, wildcards?, subfolders?, filter?, setting?...',
    'The paths of files, in order.',
    fileNames,
  ),
  PREP_PROCESS_REPORT: source(
    'type?, run?, report?, filter?, setting?...',
    "The lines of a job's output (`REP`), or of what a run has printed and logged (`ACT`).",
    (args, machine) => gatherLines(args, machine, 3, reportReader(args, machine)),
  ),
  PREP_PROCESS_REPORTLIST: listing(
    'run?, filter?',
    "A run's reports, and its registered files in column 6.",
    reportList,
  ),
  PREP_PROCESS_VAR: source(
    'variable, key?, value?, column?',
    'The keys of a variable object, each with its values. Case matters in the filters.',
    variableRows,
  ),
  PREP_PROCESS_COMMENTS: listing('run?, text?, user?', "A run's comments: time, user and text.", (args, machine) => {
    const comments = machine.ask<Comment[]>(readComments({ runId: requireRun(args, 0, machine).runId }));
    const [textFits, userFits] = [filterOf(args.given(1)), filterOf(args.given(2))];
    return comments
      .filter((it) => textFits(it.text) && userFits(it.user))
      .map((it) => [formatStamp(it.at), it.user, it.text]);
  }),
  PREP_PROCESS_DOCU: listing('object, tab?', "The lines of an object's documentation.", (args, machine) => {
    const object = findObject(machine, args.name(0));
    if (!object) throw new ScriptError(`There is no object ${quoted(args.name(0))}.`);
    return ownValue(object.documentation, documentationKey(args.given(1) ?? 'Docu'))?.split(LINE_BREAK) ?? [];
  }),
  PREP_PROCESS_PROMPTSET: listing(
    'action',
    "An action's inputs: variable, label, data reference, control, default, and whether it is required.",
    promptRows,
  ),
  PREP_PROCESS_AGENTGROUP: {
    ...listing(
      'group, agent?, selection?, run?',
      "A group's agents, each with `Y` if it is online.",
      (args, machine) => {
        const [fits, selection] = [filterOf(args.given(1), true), args.keyword(2, ['BY_RULE', 'ALL'])];
        const group = findGroup(machine, args.name(0));
        const members = group
          ? membersOf(machine, group)
          : machine.ask<AgentInfo[]>(agents.listAgents({ agent: `group:${args.name(0)}` }));
        const found = members.filter(({ name, online }) => fits(name) && (online || selection === 'ALL'));
        return found.map(({ name, online }) => [name, yesOrNo(online)]);
      },
    ),
    aliases: ['PREP_PROCESS_HOSTGROUP'],
    limit: {
      what: 'RUNNR',
      why: 'A group has no run of its own.',
      applies: ([, , selection = '']) => /^RUNNR$/i.test(selection),
    },
  },
};
