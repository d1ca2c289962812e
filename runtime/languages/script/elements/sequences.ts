import { writeFile, type FileWrite } from '../../../commands/agents.ts';
import { stash, unstash } from '../../../commands/runs.ts';
import { ScriptError, quoted } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { columnsOf, lineOf, type Row } from '../run/columns.ts';
import { assign } from '../run/evaluate.ts';
import { keyOfVariable } from '../run/inputs.ts';
import { errorOf, outputOf, type Machine } from '../run/machine.ts';
import { MESSAGE } from '../run/messages.ts';
import { runIn } from '../run/other-runs.ts';
import { hideSecrets } from '../run/secrets.ts';
import * as sequences from '../run/sequences.ts';
import type { Sequence } from '../run/sequences.ts';
import { expand } from '../run/templates.ts';
import { initialValue } from '../run/variables.ts';
import { parseNumber, trimBlanksEnd } from '../values/numbers.ts';
import { chapter, type Several } from './element.ts';
import { SOURCES } from './sources.ts';

const { append, handleOf, isFull, register, rowOf, sequenceOf, spill } = sequences;

const sequenceIn = (args: Arguments, index: number, machine: Machine) =>
  sequenceOf(machine, handleOf(machine, args.value(index)));

/** The row that an argument numbers, or else that of the loop, or else the first. */
function rowIn(args: Arguments, index: number, machine: Machine): Row {
  const handle = handleOf(machine, args.value(0));
  const { cursor, length } = sequenceOf(machine, handle);
  const number = args.whole(index, 1, cursor || 1);
  if (number <= length) return rowOf(machine, handle, number);
  if (!args.has(index)) return '';
  throw new ScriptError(`The data sequence has ${length} lines, so there is no line ${number}.`);
}

function columnNumber({ columns }: Sequence, written: string): number {
  const number = parseNumber(written);
  if (typeof number === 'number' && number >= 0) return number;
  const place = columns && 'names' in columns ? columns.names.indexOf(written.toUpperCase()) : -1;
  if (place < 0) throw new ScriptError(`The data sequence has no column ${quoted(written)}.`);
  return place + 1;
}

function getLine(args: Arguments, machine: Machine): Several {
  const [row, sequence] = [rowIn(args, 3, machine), sequenceIn(args, 0, machine)];
  const column = args.has(1) ? columnNumber(sequence, args.given(1) ?? '0') : 0;
  const replaces = args.has(2) && args.keyword(2, ['', 'STR_SUB_VAR', 'STR_SUBSTITUTE_VAR']) !== '';
  const finish = (text: string) => trimBlanksEnd(replaces ? expand(text, machine) : text);
  const one = finish(column === 0 ? lineOf(row) : (columnsOf(row, sequence.columns)[column - 1] ?? ''));
  return { one, all: column === 0 && machine.isFilling ? columnsOf(row, sequence.columns).map(finish) : [one] };
}

function putLine(args: Arguments, machine: Machine): number {
  const sequence = sequenceIn(args, 0, machine);
  const line = args.expression(1);
  const isArray = line.kind === 'variable' && !line.index && machine.variables.find(line.name)?.items;
  const delimiter = args.text(2, '');
  const row = isArray ? machine.variables.texts(line.name, 'filled') : args.text(1);
  if (isFull(sequence)) spill(machine, sequence);
  append(sequence, [delimiter && typeof row === 'string' ? row.split(delimiter) : row]);
  return 0;
}

function create(args: Arguments, machine: Machine): number {
  const mode = args.keyword(0, ['NEW', 'DUPLICATE', 'JOIN']);
  if (mode === 'NEW') return register(machine, sequences.emptySequence());
  const first = sequenceIn(args, 1, machine);
  if (mode === 'DUPLICATE') return register(machine, first);

  // Each row keeps the columns of the sequence that it came from, so the rows are copied.
  const parts = [first, sequenceIn(args, 2, machine)];
  const pieces = parts.flatMap((part) => [...part.pages, undefined].map((page) => ({ part, page })));
  return sequences.gather(machine, (cursor = '0', joined) => {
    const index = Number(cursor);
    const { part, page } = pieces[index]!;
    const rows = page ? sequences.loadPage(machine, page) : part.tail;
    joined.columns = first.columns;
    const isAlike = JSON.stringify(part.columns) === JSON.stringify(first.columns);
    const next = index + 1 < pieces.length ? String(index + 1) : undefined;
    return { rows: isAlike ? rows : rows.map((row) => columnsOf(row, part.columns)), next };
  });
}

const savedKey = (name: string) => `saved-${Buffer.from(name.toUpperCase()).toString('hex')}`;

function write(args: Arguments, machine: Machine): number {
  const sequence = sequenceIn(args, 0, machine);
  const mode = args.keyword(4, ['OVERWRITE', 'APPEND', 'CANCEL']);
  const written = args.given(7) ?? 'ALL';
  const column = written.toUpperCase() === 'ALL' ? 0 : columnNumber(sequence, written);
  const textOf = (row: Row) => {
    if (column > 0) return columnsOf(row, sequence.columns)[column - 1] ?? '';
    return typeof row === 'string' && !args.has(8) ? row : columnsOf(row, sequence.columns).join(args.text(8, ';'));
  };

  let { index, agent } = machine.memo<{ index: number; agent: string }>() ?? { index: 0, agent: args.name(2) };
  for (; index <= sequence.pages.length; machine.checkpoint({ index: ++index, agent })) {
    const page = sequence.pages[index];
    const rows = page ? sequences.loadPage(machine, page) : sequence.tail;
    const text = hideSecrets(rows.map((row) => `${textOf(row)}\n`).join(''));
    const how: FileWrite['mode'] = index > 0 || mode === 'APPEND' ? 'append' : mode === 'CANCEL' ? 'create' : 'replace';
    const answer = machine.attempt(writeFile({ agent, path: args.name(1), text, mode: how }));
    const error = errorOf(answer);
    if (error) return machine.softError(MESSAGE.cannotWrite, error.message ?? '', error.message);
    agent = outputOf<{ agent?: string }>(answer).agent ?? agent;
  }
  return 0;
}

export const SEQUENCES = chapter('Data sequences', {
  ...SOURCES,
  ':PROCESS': { takes: 'sequence', does: 'Runs a block for each line.' },
  ':TERM_PROCESS': { does: 'Leaves the loop.' },
  ':ENDPROCESS': { does: 'Ends a `:PROCESS`.' },
  ':CLOSE_PROCESS': {
    takes: '&sequence',
    does: 'Discards a sequence, and empties its variable.',
    run(args, machine) {
      if (args.given(0) === undefined) return;
      sequences.close(machine, handleOf(machine, args.value(0)));
      const target = args.variable(0);
      assign(target, initialValue(machine.variables.require(target.name).type), machine);
    },
  },
  GET_PROCESS_LINE: {
    takes: 'sequence, column?, STR_SUB_VAR?, line?',
    does: 'The current line, or one of its columns by number or name. For `:FILL`, all its columns.',
    run: getLine,
  },
  GET_PROCESS_INFO: {
    takes: 'sequence, what, line?',
    does: "The number of `ROWS`, of a line's `COLUMNS`, or the loop's `INDEX`.",
    run(args, machine) {
      const { length, cursor, columns } = sequenceIn(args, 0, machine);
      const what = args.keyword(1, ['ROWS', 'COLUMNS', 'INDEX']);
      if (what === 'INDEX' && cursor === 0) throw new ScriptError('A sequence has an INDEX only inside its :PROCESS.');
      if (what === 'COLUMNS') return length === 0 ? 0 : columnsOf(rowIn(args, 2, machine), columns).length;
      return what === 'ROWS' ? length : cursor;
    },
  },
  PUT_PROCESS_LINE: {
    takes: 'sequence, line or array, delimiter?',
    does: 'Adds a line. An array, or a delimiter, gives it columns.',
    run: putLine,
  },
  CREATE_PROCESS: {
    takes: 'mode, first?, second?',
    does: 'A sequence that is `NEW`, a `DUPLICATE`, or the `JOIN` of two.',
    gives: 'sequence',
    run: create,
  },
  SAVE_PROCESS: {
    takes: '&sequence',
    does: 'Keeps a sequence for other runs, as long as this run is kept. Gives its key.',
    run(args, machine) {
      const key = keyOfVariable(args.variable(0).name);
      machine.ask(stash({ key: savedKey(key), value: sequenceIn(args, 0, machine) }));
      return key;
    },
  },
  LOAD_PROCESS: {
    takes: 'run, key',
    does: 'A sequence that a run has saved.',
    gives: 'sequence',
    run(args, machine) {
      const [run, key] = [runIn(args, 0, machine), args.name(1)];
      const saved =
        run && key.length < 100 && machine.ask<Sequence | null>(unstash({ runId: run.runId, key: savedKey(key) }));
      if (!saved) throw new ScriptError(`Run ${args.text(0)} has saved no data sequence ${quoted(key)}.`);
      return register(machine, saved);
    },
  },
  WRITE_PROCESS: {
    takes: 'sequence, file, agent, login?, mode?, code table?, attributes?, column?, delimiter?',
    does: 'Writes the lines to a file, in the mode `OVERWRITE`, `APPEND` or `CANCEL`.',
    limit: {
      what: 'a code table',
      why: 'It writes UTF-8.',
      applies: (args) => !/^UC_CODE$/i.test(args[5] ?? 'UC_CODE'),
    },
    run: write,
  },
});
