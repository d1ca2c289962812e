import { getObject } from '../../../commands/objects.ts';
import * as commands from '../../../commands/variables.ts';
import type { Row, RowPage, Scalar, VariableSpec } from '../../../commands/variables.ts';
import { ScriptError } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import type { Machine } from '../run/machine.ts';
import { agentOf } from '../run/other-runs.ts';
import { isoDate, parseDate } from '../values/dates.ts';
import { digitsOf, parseNumber, toText, trimBlanksEnd } from '../values/numbers.ts';
import { BLANK, type Declaration, type Several } from './element.ts';

const { MOST_COLUMNS, deleteVariable, getVariable, listVariable, putVariable } = commands;

export const textOfScalar = (value: Scalar) => (typeof value === 'boolean' ? (value ? 'Y' : 'N') : String(value));

/** A script's spelling of a number, a date or a time, as the first column of a variable object takes it. */
function firstColumn(machine: Machine, name: string, text: string): string {
  // Most texts look like nothing else, and need no look at the type.
  if (!/^[+-]?\d[\d .]*$|^[YN]$|^\d{4}-\d\d-\d\d$/.test(text)) return text;
  const { type = 'text' } = machine.ask<VariableSpec>(getObject({ kind: 'variable', name }));
  const number = parseNumber(text);
  if (type === 'number' && number !== undefined) {
    const { negative, whole, fraction } = digitsOf(number, 16);
    return `${negative ? '-' : ''}${whole}.${fraction}`.replace(/\.?0*$/, '');
  }
  if (type === 'boolean') return text === 'Y' ? 'true' : text === 'N' ? 'false' : text;
  const clock = (digits: string) => digits.replace(/^(\d\d)(\d\d)(\d\d)$/, '$1:$2:$3');
  if (type === 'time') return clock(text);
  if (type === 'timestamp' && text.includes('-', 1)) return `${text} 00:00:00`;
  const [, date, time = '000000'] = /^(\d{8}|\d{6}) ?(\d{6})?$/.exec(text) ?? [];
  if (!date || type === 'text' || type === 'number') return text;
  return type === 'date' ? isoDate(parseDate(date).day) : `${isoDate(parseDate(date).day)} ${clock(time)}`;
}

/** Automic's own variables that tell about an agent, whose name is the key. */
function systemVariable(machine: Machine, name: string, key: string): string | undefined {
  if (name !== 'UC_EX_PATH_TEMP' && name !== 'UC_HOST_JCL_VAR') return undefined;
  const { platform, temporaryFolder } = agentOf(machine, key);
  if (name === 'UC_HOST_JCL_VAR') return platform === 'win32' ? 'WINDOWS' : 'UNIX';
  return temporaryFolder + (platform === 'win32' ? '\\' : '/');
}

function columnIn(args: Arguments, index: number): number {
  const column = args.whole(index, 1);
  if (column > MOST_COLUMNS) throw new ScriptError(`A variable object has the columns 1 to ${MOST_COLUMNS}.`);
  return column;
}

function get(args: Arguments, machine: Machine): Several | string {
  const [name, key, column] = [args.declared(0), args.given(1), args.given(2)?.toUpperCase()];
  const ofAgent = key && systemVariable(machine, name.toUpperCase(), key);
  if (ofAgent) return ofAgent;
  // A listing finds a key without the error that a variable may be set to give for a missing one.
  const isListed = key === undefined || column === 'KEY';
  const row = isListed
    ? machine.ask<RowPage>(listVariable({ name, prefix: key, limit: 1 })).items[0]
    : machine.ask<Row>(getVariable({ name, key }));
  if (column === 'KEY') return row && (key === undefined || row.key === key) ? row.key : '';
  const all = row?.values.map(textOfScalar) ?? [];
  const one = all[column === undefined || column === 'RESULT' ? 0 : columnIn(args, 2) - 1] || BLANK;
  return { one, all: column === undefined ? all : [one] };
}

function valueIn(args: Arguments, index: number): string {
  return args.has(index) ? trimBlanksEnd(toText(args.value(index))) : '';
}

export const VARIABLE_ELEMENTS: Record<string, Declaration> = {
  GET_VAR: {
    takes: 'variable, key?, column?',
    does: "A value of a variable object, or with `KEY` the key if it is there. For `:FILL`, all of a key's values.",
    run: get,
  },
  ':PUT_VAR': {
    aliases: [':PUT'],
    takes: 'variable, key?, value, value?, value?, value?, value?',
    does: 'Sets all columns of a key.',
    run(args, machine) {
      const name = args.declared(0);
      const [first = '', ...rest] = args.operands.slice(2).map((_, index) => valueIn(args, index + 2));
      machine.ask(putVariable({ name, key: args.given(1), value: [firstColumn(machine, name, first), ...rest] }));
    },
  },
  ':PUT_VAR_COL': {
    takes: 'variable, key?, column, value',
    does: 'Sets one column of a key.',
    run(args, machine) {
      const [name, column, text] = [args.declared(0), columnIn(args, 2), valueIn(args, 3)];
      const value = column === 1 ? firstColumn(machine, name, text) : text;
      machine.ask(putVariable({ name, key: args.given(1), column, value }));
    },
  },
  ':DELETE_VAR': {
    takes: 'variable, key?',
    does: 'Deletes a key or, without one or with `*`, all keys.',
    run(args, machine) {
      // A key that is written but turns out empty must not wipe the object.
      const key = args.has(1) ? args.name(1) : '*';
      machine.ask(
        deleteVariable(key === '*' ? { name: args.declared(0), all: true } : { name: args.declared(0), key }),
      );
    },
  },
};
