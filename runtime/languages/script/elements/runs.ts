import {
  controlRun,
  countRuns,
  describeTarget,
  readRun,
  type ControlRequest,
  type RunCount,
  type RunFacts,
} from '../../../commands/runs.ts';
import { forecastRun, type Forecast } from '../../../commands/statistics.ts';
import type { Arguments } from '../run/arguments.ts';
import { errorOf, type Machine } from '../run/machine.ts';
import { MESSAGE } from '../run/messages.ts';
import { isActive, runIn, typeOf } from '../run/other-runs.ts';
import { zoneOr } from '../run/time.ts';
import { DAY_MS, formatStamp, parseDate, parseTime } from '../values/dates.ts';
import { filterOf } from '../values/wildcards.ts';
import { instantOf, wallClock } from '../values/zones.ts';
import { ACTIVATE_UC_OBJECT } from './activation.ts';
import { chapter, yesOrNo, type Declaration } from './element.ts';

const STATUS_GROUPS: Record<string, (status: string) => boolean> = {
  '*': () => true,
  ANY_ALIVE: () => true,
  RUNNING: (status) => status !== 'queued',
  PREPARED: (status) => status === 'queued',
  BLOCKED: (status) => status === 'suspended',
  ANY_ABEND: () => true,
};

/** Gives 0, or the number `refusal` if the run is in no state for it. */
function steer(machine: Machine, run: RunFacts, request: Omit<ControlRequest, 'runId'>, refusal: number): number {
  const error = errorOf(machine.attempt(controlRun({ runId: run.runId, ...request })));
  return error ? machine.softError(refusal, error.message ?? '') : 0;
}

function onRun(missing: number, act: (run: RunFacts, args: Arguments, machine: Machine) => number): Declaration['run'] {
  return (args, machine) => {
    const run = args.given(0) === undefined ? undefined : runIn(args, 0, machine);
    return run ? act(run, args, machine) : machine.softError(missing, args.text(0, ''));
  };
}

function restart(args: Arguments, machine: Machine): number {
  const name = args.name(0);
  const isLast = args.name(1).toUpperCase() === 'LAST';
  const run = machine.ask<RunFacts | null>(readRun(isLast ? { name, which: 'latest' } : { number: args.whole(1) }));
  if (run?.name.toUpperCase() === name.toUpperCase()) {
    return steer(machine, run, { control: 'restart', from: args.given(2) }, MESSAGE.cannotRestart);
  }
  const exists = machine.ask(describeTarget({ target: name })) !== null;
  return exists
    ? machine.softError(MESSAGE.noReferenceRun, args.text(1))
    : machine.softError(MESSAGE.noObjectToRestart, name);
}

function count(machine: Machine, status: string, type = '*', name?: string): number {
  const [isNamed, hasStatus] = [filterOf(name, true), STATUS_GROUPS[status]!];
  return machine
    .ask<RunCount[]>(countRuns({ stopped: status === 'ANY_ABEND' }))
    .filter((it) => hasStatus(it.status) && isNamed(it.name) && ['*', typeOf(it)].includes(type.toUpperCase()))
    .reduce((sum, it) => sum + it.count, 0);
}

function activity(type: string | undefined, does: string): Declaration {
  return {
    takes: 'name?',
    does,
    takesType: type ? undefined : () => true,
    run: (args, machine) => yesOrNo(count(machine, '*', type, args.given(0) ?? machine.turn.run.name) > 0),
  };
}

function forecast(machine: Machine, title: string, target: string, startAt: number): number {
  const zone = zoneOr(machine);
  const request = forecastRun({ target, startAt: new Date(startAt).toISOString() });
  const { basis, expectedEndAt } = machine.ask<Forecast>(request);
  const end = `is expected to end at ${formatStamp(wallClock(Date.parse(expectedEndAt), zone))} ${zone}`;
  machine.print(`Forecast ${title}: ${target} ${basis === 'none' ? 'has no runtimes to go by' : end}.`);
  return 0;
}

const toggle = (run: RunFacts, stops: boolean, machine: Machine) =>
  steer(machine, run, { control: stops ? 'suspend' : 'resume' }, MESSAGE.cannotModify);

export const RUNS = chapter('Starting and steering runs', {
  ACTIVATE_UC_OBJECT,
  CANCEL_UC_OBJECT: {
    takes: 'run, ALL?',
    does: 'Cancels a run, and the children that it waits for.',
    takesType: () => false,
    limit: {
      what: 'ENDED_OK and ENDED_TIMEOUT',
      why: 'A cancelled run ends as cancelled.',
      applies: ([, end = '']) => /^ENDED_(OK|TIMEOUT)$/i.test(end),
    },
    run: onRun(MESSAGE.noRunToCancel, (run, _, machine) =>
      isActive(run)
        ? steer(machine, run, { control: 'cancel' }, MESSAGE.cannotCancel)
        : machine.softError(MESSAGE.cannotCancel, 'it has ended.'),
    ),
  },
  RESTART_UC_OBJECT: {
    takes: 'name, run or LAST, point?, flags?, queue?',
    does: 'Restarts a run that did not end well, from a restart point or a step.',
    limit: {
      what: 'MAN_RELEASE',
      why: 'A restart goes on at once.',
      applies: ([, , , flags = '']) => /MAN_RELEASE/i.test(flags),
    },
    run: restart,
  },
  RERUN_UC_OBJECT: {
    takes: 'run',
    does: 'Lets a workflow that has stopped go on from there.',
    run: onRun(MESSAGE.noRun, (run, _, machine) =>
      typeOf(run) === 'JOBP'
        ? steer(machine, run, { control: 'restart' }, MESSAGE.cannotRestart)
        : machine.softError(MESSAGE.notAWorkflow, run.name),
    ),
  },
  ROLLBACK_UC_OBJECT: {
    takes: 'run?, START?',
    does: 'Starts the rollback of a run that has ended.',
    limit: {
      what: 'stopping at a task',
      why: 'A run is rolled back as a whole.',
      applies: ([, upTo = 'START']) => !/^START$/i.test(upTo),
    },
    run: onRun(MESSAGE.noRunToRollBack, (run, _, machine) =>
      steer(machine, run, { control: 'roll-back' }, MESSAGE.cannotRollBack),
    ),
  },
  DEACTIVATE_UC_OBJECT: {
    takes: 'run, FORCED?',
    does: 'Gives 0 for a run that has ended, since such a run leaves the active ones by itself.',
    run: onRun(MESSAGE.noRun, (run, _, machine) =>
      isActive(run) ? machine.softError(MESSAGE.stillActive, run.name) : 0,
    ),
  },
  TOGGLE_OBJECT_STATUS: {
    takes: 'run, status, tasks?',
    does: 'Suspends a run with `STOP`, and resumes it with `GO`.',
    limit: {
      what: 'ALL',
      why: "Suspend a run's children one by one.",
      applies: ([, , tasks = '']) => /^ALL$/i.test(tasks),
    },
    run: onRun(MESSAGE.noRun, (run, args, machine) => toggle(run, args.keyword(1, ['STOP', 'GO']) === 'STOP', machine)),
  },
  MODIFY_TASK: {
    takes: 'run, status?...',
    unsupported: 'A run keeps the definition that it started with. To pause one, use TOGGLE_OBJECT_STATUS.',
  },
  MODIFY_UC_OBJECT: {
    takes: 'run, attribute, value?...',
    unsupported: "It changes Automic's queues, groups and task conditions, which runs do not have here.",
  },
  SYS_ACTIVE_COUNT: {
    takes: 'status, type, name?, group?, host?',
    does: 'The number of active runs or, with `ANY_ABEND`, of those that did not end well.',
    limit: {
      what: 'a group or a host',
      why: 'Runs are not listed by either.',
      applies: ([, , , group = '*', host = '*']) => group !== '*' || host !== '*',
    },
    run: (args, machine) => count(machine, args.keyword(0, Object.keys(STATUS_GROUPS)), args.name(1), args.given(2)),
  },
  SYS_STATE_ACTIVE: { ...activity(undefined, '`Y` if an object has an active run.'), aliases: ['SYS_STATE_ACTIV'] },
  SYS_STATE_JOB_ACTIVE: activity('JOBS', '`Y` if a job or an action has one.'),
  SYS_STATE_JP_ACTIVE: activity('JOBP', '`Y` if a workflow has one.'),
  SYS_STATE_JOBS_IN_GROUP: { takes: 'job?, group?', unsupported: 'There are no job groups. Use a sync object.' },
  FORECAST_OBJECT: {
    takes: 'name, title, date, time, registrations?, group runtime?',
    does: 'Reports when a run that starts at a time is expected to end.',
    run(args, machine) {
      const stamp = parseDate(args.text(2)).day * DAY_MS + 1000 * parseTime(args.text(3));
      return forecast(machine, args.text(1), args.name(0), instantOf(stamp, zoneOr(machine)));
    },
  },
  FORECAST_TASK: {
    takes: 'run, title, registrations?, group runtime?, days?',
    does: 'Reports when an active run is expected to end.',
    run: onRun(MESSAGE.noRun, (run, args, machine) => forecast(machine, args.text(1), run.name, run.startedAt)),
  },
  AUTOFORECAST: { unsupported: 'No forecast of a whole client is kept. Use FORECAST_OBJECT.' },
});
