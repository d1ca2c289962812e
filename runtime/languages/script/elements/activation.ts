import type { JsonObject } from '../../../base/json.ts';
import { TIMEOUT, setTimer, startRun } from '../../../commands/basic.ts';
import {
  CANNOT_START,
  describeTarget,
  readRun,
  spawnRun,
  type RunFacts,
  type TargetFacts,
} from '../../../commands/runs.ts';
import { ScriptError, quoted } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { actionInput, fieldFor } from '../run/calls.ts';
import { INHERITS_INPUT, LOGICAL_DATE_INPUT, objectVariables } from '../run/inputs.ts';
import { errorOf, outputOf, type Asking, type Machine } from '../run/machine.ts';
import { MESSAGE } from '../run/messages.ts';
import { jsonOfText } from '../run/secrets.ts';
import { requireZone, zoneOr } from '../run/time.ts';
import { isoDate, parseDate, parseStamp } from '../values/dates.ts';
import { instantOf } from '../values/zones.ts';
import type { Declaration } from './element.ts';
import { bufferOf } from './reading.ts';

// The places of its arguments.
const [NAME, WAIT, DATE, ZONE, START, PASS, QUEUE, ALIAS] = [0, 1, 2, 3, 4, 5, 6, 7] as const;
const [LIMIT, TERMINATE, ALARM] = [9, 10, 11] as const;

function inputFor(target: TargetFacts, args: Arguments, machine: Machine): JsonObject {
  const passed = args.keyword(PASS, ['', 'PASS_VALUES']) ? objectVariables(machine, 'all') : undefined;
  const buffer = bufferOf(machine);
  const { input: schema } = target;
  if (schema) {
    const fitting = Object.entries(passed ?? {}).filter(([key]) => fieldFor(schema, key) !== undefined);
    return actionInput(schema, { ...Object.fromEntries(fitting), ...buffer });
  }
  const values = Object.entries(buffer).map(([key, it]) => [
    key,
    Array.isArray(it) ? it.map(jsonOfText) : jsonOfText(it),
  ]);
  const input: JsonObject = { ...passed, ...Object.fromEntries(values) };
  // Only Automic's own kinds of object know what these mean.
  if (target.type !== undefined) {
    if (!passed) input[INHERITS_INPUT] = false;
    if (args.given(DATE)) input[LOGICAL_DATE_INPUT] = isoDate(parseDate(args.text(DATE)).day);
  }
  return input;
}

function limitOf(args: Arguments, machine: Machine): Asking {
  const written = args.given(LIMIT);
  if (written === undefined) return {};
  if (!/^\d{1,16}(:\d\d){0,2}$/.test(written)) {
    throw new ScriptError(`${quoted(written)} is not a time limit. Give seconds, or HH:MM:SS.`);
  }
  const at = machine.turn.now + 1000 * written.split(':').reduce((seconds, part) => seconds * 60 + Number(part), 0);
  if (args.keyword(TERMINATE, ['', 'TERMINATE'])) return { companion: setTimer(at), endsWait: true };
  return { companion: { ...spawnRun({ target: args.name(ALARM), input: {} }), notBefore: at } };
}

/** Gives the run, or why there is none. */
function start(target: TargetFacts, args: Arguments, machine: Machine): RunFacts | string {
  const request = { target: target.name, input: inputFor(target, args, machine) };
  const step = args.given(ALIAS) ?? target.name;
  const waits = args.keyword(WAIT, ['', 'WAIT']) === 'WAIT';
  const [startTime, zone] = [args.given(START), args.given(ZONE)];
  if (waits && startTime) throw new ScriptError('ACTIVATE_UC_OBJECT takes WAIT or a start time, and not both.');
  if (!waits) {
    const at = startTime && instantOf(parseStamp(startTime), zone ? requireZone(machine, zone) : zoneOr(machine));
    const answer = machine.attempt(spawnRun({ ...request, at: at || undefined }), { step });
    return errorOf(answer)?.message ?? outputOf<RunFacts>(answer);
  }

  const limit = limitOf(args, machine);
  const answer = machine.attempt(startRun(request), { ...limit, step });
  const error = errorOf(answer);
  if (limit.endsWait && error?.name === TIMEOUT && args.given(ALARM)) {
    machine.ask(spawnRun({ target: args.name(ALARM), input: {} }), { step: args.name(ALARM) });
  }
  const run = error?.name === CANNOT_START ? null : machine.ask<RunFacts | null>(readRun({ child: answer.id }));
  return run ?? error?.message ?? 'It was not started.';
}

function activate(args: Arguments, machine: Machine): number {
  const name = args.name(NAME);
  if (name.toUpperCase() === machine.turn.run.name.toUpperCase()) return machine.softError(MESSAGE.startsItself, name);
  const target = machine.ask<TargetFacts | null>(describeTarget({ target: name }));
  const started = target && start(target, args, machine);
  machine.dropPart('buffer');
  if (started === null) machine.softError(MESSAGE.noObject, name);
  else if (typeof started === 'string') machine.softError(MESSAGE.cannotStart, started, started);
  else return started.number;
  return 0;
}

export const ACTIVATE_UC_OBJECT: Declaration = {
  takes:
    'name, WAIT?, logical date?, zone?, start time?, PASS_VALUES?, queue?, alias?, ENABLE_PROMPTS?, time limit?, TERMINATE?, alarm?',
  does: "Starts an action or a definition with the read buffer as its input. Gives the run's number, or 0.",
  takesType: () => false,
  limit: {
    what: 'a queue',
    why: 'Limit parallel runs with a sync object.',
    applies: (args) => !/^(CLIENT_QUEUE|\*OWN)$/i.test(args[QUEUE] ?? '*OWN'),
  },
  run: activate,
};
