import { isObject, ownValue, type Json, type JsonObject } from '../../../base/json.ts';
import { readRun, type RunFacts } from '../../../commands/runs.ts';
import { getRunVariables } from '../../../commands/variables.ts';
import { ScriptError, quoted } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { fieldOf } from '../run/inputs.ts';
import { attribute, jobOf } from '../run/job-text.ts';
import type { Machine } from '../run/machine.ts';
import { MESSAGE, STATUS_CODES } from '../run/messages.ts';
import { lineageOf, ownFacts, parentOf, runIn, topOf, typeOf } from '../run/other-runs.ts';
import { restartOf } from '../run/restart.ts';
import { textOfJson } from '../run/secrets.ts';
import { hasEndedWell, hostOf, userOf } from '../run/work.ts';
import { formatStamp } from '../values/dates.ts';
import type { Value } from '../values/numbers.ts';
import { BLANK, chapter, yesOrNo, type Declaration } from './element.ts';
import { comment } from './errors.ts';

type Aspect = 'name' | 'number' | 'type';

const stampOf = (time?: number) => (time === undefined ? undefined : formatStamp(time));
const aspectOf = (run: RunFacts, aspect: Aspect) => (aspect === 'type' ? typeOf(run) : run[aspect]);

/** A run that no other has started was started by a user, who has no run number. */
function parentAspect(machine: Machine, run: RunFacts | undefined, role: 'ACT' | 'PRC', aspect: Aspect): Value {
  const parent = run && parentOf(machine, run, role);
  if (parent) return aspectOf(parent, aspect);
  if (!run || role === 'PRC' || aspect === 'number') return BLANK;
  return aspect === 'type' ? 'USER' : (run.startedBy ?? BLANK);
}

function ownParent(aspect: Aspect): Declaration {
  return {
    takes: 'role?',
    does: `The ${aspect} of the workflow above (\`PRC\`), or of whatever started this run (\`ACT\`).`,
    run: (args, machine) => parentAspect(machine, ownFacts(machine), args.keyword(0, ['PRC', 'ACT']), aspect),
  };
}

function anyParent(aspect: Aspect): Declaration {
  return {
    takes: 'run, role?',
    does: `Likewise the ${aspect}, for any run.`,
    takesType: () => true,
    run: (args, machine) => parentAspect(machine, runIn(args, 0, machine), args.keyword(1, ['PRC', 'ACT']), aspect),
  };
}

function previousOf(machine: Machine): RunFacts | null {
  if (!parentOf(machine, ownFacts(machine), 'PRC')) throw new ScriptError('This run is not part of a workflow.');
  return machine.ask<RunFacts | null>(readRun({ before: machine.turn.run.runId }));
}

function statusOf(args: Arguments, machine: Machine): Value {
  const request = args.keyword(2, ['STATUS', 'RETCODE', 'STATUS_TEXT']);
  const run = args.given(1) === undefined ? undefined : runIn(args, 1, machine);
  const type = args.given(0)?.toUpperCase();
  if (!run && args.given(1) !== undefined) return BLANK;
  if (type !== undefined && type !== (run ? typeOf(run) : machine.program.type)) return BLANK;

  if (!run || run.runId === machine.turn.run.runId) {
    const { returnCode = 0, statusText = BLANK } = jobOf(machine);
    const status = !machine.isPostProcess ? 'running' : hasEndedWell(machine) ? 'succeeded' : 'failed';
    return { STATUS: String(STATUS_CODES[status]), RETCODE: returnCode, STATUS_TEXT: statusText }[request];
  }
  const text = run.error?.message ?? (isObject(run.output) ? run.output.statusText : undefined);
  const texts = { STATUS: String(STATUS_CODES[run.status]), STATUS_TEXT: typeof text === 'string' ? text : BLANK };
  return request === 'RETCODE' ? (run.returnCode ?? 0) : texts[request];
}

const DETAILS: Record<string, (run: RunFacts, machine: Machine) => Value | undefined> = {
  RUNID: (run) => run.number,
  NAME: (run) => run.name,
  OBJECT_TYPE: typeOf,
  STATUS: (run) => String(STATUS_CODES[run.status]),
  RETURN_CODE: (run) => run.returnCode ?? 0,
  ACTIVATION_TIME: (run) => stampOf(run.startedAt),
  START_TIME: (run) => stampOf(run.startedAt),
  END_TIME: (run) => stampOf(run.endedAt),
  DURATION: ({ startedAt, endedAt = startedAt }) => Math.round((endedAt - startedAt) / 1000),
  CANCEL_FLAG: (run) => (run.status === 'cancelled' ? 'm' : undefined),
  RESTART: (run) => yesOrNo(run.restarts > 0),
  PARENT_ACT: (run, machine) => parentOf(machine, run, 'ACT')?.number ?? 0,
  PARENT_PRC: (run, machine) => parentOf(machine, run, 'PRC')?.number ?? 0,
  USER_ID: (run) => run.startedBy,
};

function detailOf(args: Arguments, machine: Machine): Value {
  const name = args.given(0) === undefined ? args.given(2) : undefined;
  const run = name ? machine.ask<RunFacts | null>(readRun({ name, which: 'latest' })) : runIn(args, 0, machine);
  if (run) return DETAILS[args.keyword(1, Object.keys(DETAILS))]!(run, machine) ?? BLANK;
  machine.softError(MESSAGE.noRun, name ?? args.text(0));
  return '';
}

function publishedValue(args: Arguments, machine: Machine) {
  const written = args.expression(1);
  const isName = written.kind === 'variable' && !machine.variables.find(written.name);
  const [, name = '', index] = /^(.*?)(?:\[(\d*)\])?$/s.exec(isName ? written.name : args.name(1))!;
  const run = runIn(args, 0, machine);
  if (!run) throw new ScriptError(`There is no run ${args.text(0)}.`);
  const value: Json | undefined =
    (isObject(run.output) ? fieldOf(run.output, name) : undefined) ??
    fieldOf(machine.ask<JsonObject>(getRunVariables({ runId: run.runId })), name);
  if (value === undefined) throw new ScriptError(`The run of ${run.name} has no output or variable ${quoted(name)}.`);
  const all = (Array.isArray(value) ? value : [value]).map(textOfJson);
  return { one: index ? (all[Number(index) - 1] ?? '') : all.join(';'), all };
}

const OWN_NUMBER: Declaration = {
  does: "The run's number, which a restart keeps.",
  run: (_, machine) => ownFacts(machine).number,
};

export const RUN_DATA = chapter('Data of runs', {
  SYS_ACT_ME_NAME: { aliases: ['SYS_ACT_JOBNAME'], does: "The object's name.", run: (_, { turn }) => turn.run.name },
  SYS_ACT_ME_TYPE: { does: "The object's type, such as `SCRI` or `JOBS`.", run: (_, { program }) => program.type },
  SYS_ACT_ME_NR: { ...OWN_NUMBER, aliases: ['SYS_ACT_JOBNR'] },
  SYS_ACT_RESTART_ME_NR: OWN_NUMBER,
  SYS_ACT_HOST: { does: 'The agent of the job.', run: (_, machine) => hostOf(machine) },
  SYS_ACT_USERID: {
    does: "The user that the job's login object names.",
    run: (_, machine) => userOf(machine, attribute(machine, 'LOGIN'), hostOf(machine)) ?? BLANK,
  },
  SYS_ACT_PTTYP: {
    does: 'A blank, as in Automic for what is generated at runtime, which all is here.',
    run: () => BLANK,
  },
  SYS_ACT_JP: {
    does: '`Y` if a workflow started the run.',
    run: (_, machine) => yesOrNo(parentOf(machine, ownFacts(machine), 'PRC') !== undefined),
  },
  SYS_ACT_PARENT_NAME: { ...ownParent('name'), aliases: ['SYS_ACT_JPNAME'] },
  SYS_ACT_PARENT_NR: { ...ownParent('number'), aliases: ['SYS_ACT_JPNR'] },
  SYS_ACT_PARENT_TYPE: ownParent('type'),
  GET_PARENT_NAME: anyParent('name'),
  GET_PARENT_NR: anyParent('number'),
  GET_PARENT_TYPE: anyParent('type'),
  SYS_ACT_TOP_NAME: {
    does: 'The name of the topmost workflow above.',
    run: (_, machine) => topOf(machine)?.name ?? BLANK,
  },
  SYS_ACT_TOP_NR: { does: 'Its number.', run: (_, machine) => topOf(machine)?.number ?? BLANK },
  SYS_ACT_PREV_NAME: {
    does: 'The name of the last child that the workflow above saw end before it started this one, or `START`.',
    run: (_, machine) => previousOf(machine)?.name ?? 'START',
  },
  SYS_ACT_PREV_NR: { does: 'Its number, or 0.', run: (_, machine) => previousOf(machine)?.number ?? 0 },
  SYS_ACT_RESTART: {
    does: '`Y` if the run was restarted.',
    run: (_, machine) => yesOrNo(restartOf(machine).isRestart),
  },
  SYS_ACT_RESTART_COUNT: { does: 'How often.', run: (_, { turn }) => turn.run.restarts },
  SYS_RESTART_POINT: {
    does: 'The point that it was restarted from.',
    run: (_, machine) => restartOf(machine).from ?? BLANK,
  },
  SYS_LAST_RESTART_POINT: {
    does: 'The restart point that was last passed.',
    run: (_, machine) => restartOf(machine).last?.point ?? BLANK,
  },
  SYS_LAST_RESTART_TEXT: { does: 'Its text.', run: (_, machine) => restartOf(machine).last?.text ?? BLANK },
  GET_UC_OBJECT_NR: {
    takes: 'name',
    does: "The number of an object's oldest active run.",
    takesType: () => true,
    run: (args, machine) =>
      machine.ask<RunFacts | null>(readRun({ name: args.name(0), which: 'oldest-active' }))?.number ?? BLANK,
  },
  GET_UC_OBJECT_STATUS: {
    takes: 'type?, run?, request?',
    does: "A run's `STATUS`, `RETCODE` or `STATUS_TEXT`.",
    run: statusOf,
  },
  GET_STATISTIC_DETAIL: {
    takes: 'run?, detail, name?',
    does: `A detail of a run, or of an object's latest: ${Object.keys(DETAILS).join(', ')}.`,
    limit: {
      what: 'any other detail',
      why: 'It is not kept for a run.',
      applies: ([, detail = 'NAME']) => !ownValue(DETAILS, detail.trim().toUpperCase()),
    },
    run: detailOf,
  },
  GET_PUBLISHED_VALUE: {
    takes: 'run, name',
    does: 'An output or a variable of a run. For `:FILL`, a whole list.',
    run: publishedValue,
  },
  ':ADD_COMMENT': {
    takes: 'run?, text',
    does: 'Adds a comment to a run.',
    run(args, machine) {
      const run = args.given(0) === undefined ? lineageOf(machine) : runIn(args, 0, machine);
      if (!run) throw new ScriptError(`There is no run ${args.text(0)}.`);
      comment(machine, run.runId, args.text(1));
    },
  },
});
