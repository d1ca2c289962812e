import { ownValue } from '../../../base/json.ts';
import { changeCalendarDates } from '../../../commands/calendars.ts';
import {
  CONFLICT,
  getObject,
  NOT_FOUND,
  putObject,
  removeObject,
  type Declaration as Declared,
} from '../../../commands/objects.ts';
import { describeTarget, removeTarget, type TargetFacts } from '../../../commands/runs.ts';
import { applySync, attachSync, getSync, type SyncStatus } from '../../../commands/sync.ts';
import { getSecret, listVariable, type RowPage } from '../../../commands/variables.ts';
import { quoted, ScriptError } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { findObject, loginEntry } from '../run/calls.ts';
import { errorOf, outputOf, type Machine } from '../run/machine.ts';
import { MESSAGE } from '../run/messages.ts';
import { runIn, typeOf } from '../run/other-runs.ts';
import { textOfJson } from '../run/secrets.ts';
import { constantOf } from '../syntax.ts';
import { isoDate, parseDate } from '../values/dates.ts';
import { BLANK, chapter, yesOrNo } from './element.ts';
import { VARIABLE_ELEMENTS } from './variables.ts';

const TYPES: Record<string, string> = {
  variable: 'VARA',
  calendar: 'CALE',
  sync: 'SYNC',
  schedule: 'JSCH',
  trigger: 'EVNT',
};
const DATA_TYPES: Record<string, string> = {
  C: 'text',
  STRING: 'text',
  F: 'number',
  NUMBER: 'number',
  T: 'timestamp',
  TIMESTAMP: 'timestamp',
  TIME: 'time',
  DATE: 'date',
};

const dateIn = (args: Arguments, index: number) =>
  args.given(index) === undefined ? undefined : isoDate(parseDate(args.text(index)).day);

function declared(machine: Machine, name: string): Declared | undefined {
  const answer = machine.attempt(getObject({ name }));
  return errorOf(answer)?.name === NOT_FOUND ? undefined : outputOf<Declared>(answer);
}

const targetOf = (machine: Machine, name: string) => machine.ask<TargetFacts | null>(describeTarget({ target: name }));

/** The error handling and the data type of a variable object, from an argument on. Nothing if the type is none. */
function variableSettings(args: Arguments, from: number): Record<string, string> | undefined {
  const [handling, written] = [args.keyword(from, ['', 'I', 'E']), args.given(from + 1)];
  const type = written && ownValue(DATA_TYPES, written.toUpperCase());
  if (written && !type) return undefined;
  return { ...(handling && { missing: handling === 'E' ? 'error' : 'empty' }), ...(type && { type }) };
}

const titled = (title: string | undefined) => (title === undefined ? {} : { title });

function create(args: Arguments, machine: Machine): number {
  const [isVariable, name] = [args.keyword(0, ['VARA', 'CALE']) === 'VARA', args.declared(1)];
  if (!/^[\w$@.#-]{1,200}$/.test(name)) return machine.softError(MESSAGE.badName, name);
  const settings = isVariable ? variableSettings(args, 4) : { days: {} };
  if (!settings) return machine.softError(MESSAGE.badType, args.text(5));
  if (declared(machine, name) || targetOf(machine, name)) return machine.softError(MESSAGE.exists, name);
  const object = {
    kind: isVariable ? 'variable' : 'calendar',
    name,
    ...titled(args.given(3)),
    ...settings,
  } as Declared;
  const answer = machine.attempt(putObject({ object, mode: 'create' }));
  if (errorOf(answer)?.name === CONFLICT) return machine.softError(MESSAGE.exists, name);
  outputOf(answer);
  return 0;
}

function modify(args: Arguments, machine: Machine): number {
  const found = declared(machine, args.declared(0));
  if (!found) return machine.softError(MESSAGE.noObject, args.name(0));
  const { kind, name } = found;
  const object = { kind, name, ...titled(args.given(1)) } as Declared;
  if (kind === 'variable') {
    const settings = variableSettings(args, 2);
    if (!settings) return machine.softError(MESSAGE.badType, args.text(3));
    const changesType = settings.type !== undefined && settings.type !== (found.type ?? 'text');
    if (changesType && machine.ask<RowPage>(listVariable({ name })).items.length > 0) {
      return machine.softError(MESSAGE.hasValues, name);
    }
    Object.assign(object, settings);
  } else if (kind !== 'calendar') {
    throw new ScriptError(`MODIFY_OBJECT changes variables and calendars, and ${name} is a ${kind} object.`);
  } else if (args.given(2) !== undefined) {
    const [from, until] = [dateIn(args, 3), dateIn(args, 4)];
    if (from && until && until < from) return machine.softError(MESSAGE.endBeforeStart, args.text(2));
    if (!Object.hasOwn(found.days as object, args.name(2))) return machine.softError(MESSAGE.noKeyword, args.name(2));
    object.days = { [args.name(2)]: { ...(from && { from }), ...(until && { until }) } };
  }
  machine.ask(putObject({ object, mode: 'merge' }));
  return 0;
}

function remove(args: Arguments, machine: Machine): number {
  const name = args.name(0);
  const found = declared(machine, args.declared(0));
  const isObject = found !== undefined && found.kind !== 'settings';
  const target = isObject ? undefined : targetOf(machine, name);
  if (!isObject && !target) return machine.softError(MESSAGE.noObject, name);
  const command = target
    ? removeTarget({ target: target.name })
    : removeObject({ kind: found!.kind, name: found!.name });
  const error = errorOf(machine.attempt(command));
  return error ? machine.softError(MESSAGE.inUse, error.message ?? '') : 0;
}

function attach(args: Arguments, machine: Machine): void {
  const run = args.given(0) === undefined ? machine.turn.run : runIn(args, 0, machine);
  if (!run) throw new ScriptError(`There is no run ${args.text(0)} to attach a sync object to.`);
  const [start, abort, end] = [args.given(2), args.given(3), args.given(4)];
  const otherwise = ({ W: 'wait', A: 'abort', S: 'skip' } as const)[args.keyword(5, ['W', 'A', 'S'])];
  machine.ask(attachSync({ runId: run.runId, name: args.declared(1), start, abort, end, else: otherwise }));
}

const ONLY_AT_THE_EDGE = 'A script has no access to the files of the engine. Use "packrun install" and "packrun -e".';

export const OBJECTS = chapter('Objects', {
  ...VARIABLE_ELEMENTS,
  GET_SYNC: {
    takes: 'sync, what',
    does: "A sync object's `STATE` or `VALUE`.",
    run(args, machine) {
      const { state, value } = machine.ask<SyncStatus>(getSync(args.declared(0)));
      return args.keyword(1, ['STATE', 'VALUE']) === 'STATE' ? state : value;
    },
  },
  SET_SYNC: {
    takes: 'sync, action',
    does: 'Applies an action. `N` if it is not possible now.',
    run: (args, machine) =>
      yesOrNo(machine.ask<{ applied: boolean }>(applySync(args.declared(0), args.name(1))).applied),
  },
  ':ATTACH_SYNC': {
    takes: 'run?, sync, start?, abend?, end?, else, NEXT_OBJECT?',
    does: 'Makes an active run use a sync object, and else wait (`W`), abort (`A`) or be skipped (`S`).',
    takesType: (operands) => operands.length > 6 && constantOf(operands[6])?.toUpperCase() !== 'NEXT_OBJECT',
    limit: {
      what: 'NEXT_OBJECT',
      why: "A workflow's next task has no run until it starts.",
      applies: (args) => args[6] !== undefined,
    },
    run: attach,
  },
  ':SET_CALE': {
    takes: 'calendar, keyword, from, until?, action?',
    does: 'Adds dates to a calendar keyword or, with `OFF`, removes them.',
    run(args, machine) {
      const [name, keyword, from, until] = [args.declared(0), args.name(1), dateIn(args, 2), dateIn(args, 3)];
      if (!from) throw new ScriptError('The date of :SET_CALE is empty.');
      machine.ask(
        changeCalendarDates({ name, keyword, from, until, remove: args.keyword(4, ['ON', 'OFF']) === 'OFF' }),
      );
    },
  },
  CREATE_OBJECT: {
    takes: 'type, name, folder?, title?, missing key?, data type?, scope?',
    does: 'Creates a `VARA` or a `CALE`. There are no folders, so that argument is ignored.',
    limit: {
      what: 'a login, or a scope of keys',
      why: 'A login is installed from a file, and keys are chosen freely.',
      applies: (args) => /^LOGIN$/i.test(args[0] ?? '') || !/^(\*|FRE[EI])$/i.test(args[6] ?? '*'),
    },
    run: create,
  },
  MODIFY_OBJECT: {
    takes: 'name, title?, setting?...',
    does: "Changes a title, a variable's error handling and type, or the range of a calendar keyword.",
    limit: {
      what: 'a login',
      why: 'It is installed from a file, and its passwords are secrets.',
      applies: (args) => args.length > 5,
    },
    run: modify,
  },
  REMOVE_OBJECT: { takes: 'name', does: 'Removes an object or an installed definition, for good.', run: remove },
  GET_OBJECT_TYPE: {
    takes: 'name',
    does: "An object's type. An action is a `JOBS`, and a workflow of any language a `JOBP`.",
    run(args, machine) {
      const name = args.name(0);
      const target = targetOf(machine, name);
      const kind = target ? undefined : declared(machine, args.declared(0))?.kind;
      if (target) return typeOf(target);
      return kind ? (ownValue(TYPES, kind) ?? kind.toUpperCase()) : machine.softError(MESSAGE.noTypeOfObject, name);
    },
  },
  GET_OH_IDNR: {
    takes: 'name, client?',
    does: 'A number that names an action or a definition in this namespace, or 0.',
    run: (args, machine) => targetOf(machine, args.name(0))?.number ?? 0,
  },
  GET_CONNECTION: {
    takes: 'connection, attribute',
    does: 'An attribute of an object of type `CONN`.',
    run(args, machine) {
      const object = findObject(machine, args.name(0));
      if (object?.type !== 'CONN') throw new ScriptError(`There is no connection object ${quoted(args.name(0))}.`);
      const value = ownValue(object.attributes, args.name(1).toUpperCase());
      if (value === undefined) throw new ScriptError(`${object.name} has no attribute ${args.name(1)}.`);
      return value;
    },
  },
  GET_LOGIN: {
    takes: 'login, name, type, what',
    does: 'The `LOGIN_INFO` of an entry of a login object, or its `PASSWORD` as a sealed secret.',
    run(args, machine) {
      const object = findObject(machine, args.name(0));
      if (object?.type !== 'LOGIN') return machine.softError(MESSAGE.noLoginObject, args.name(0));
      const entry = loginEntry(object, args.name(1), args.name(2));
      if (!entry) return machine.softError(MESSAGE.noLoginEntry, args.name(1));
      if (args.keyword(3, ['LOGIN_INFO', 'PASSWORD']) === 'LOGIN_INFO') return entry.user;
      return entry.secret ? textOfJson(machine.ask(getSecret(entry.secret))) : BLANK;
    },
  },
  MOVE_OBJECT: { takes: 'name, folder', unsupported: 'Objects have no folders.' },
  EXPORT: { takes: 'name, file, more?...', unsupported: ONLY_AT_THE_EDGE },
  IMPORT: { takes: 'file, folder?, objects?, links?', unsupported: ONLY_AT_THE_EDGE },
});
