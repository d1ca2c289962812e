import { ownValue, setOwn, type JsonObject } from '../../../base/json.ts';
import { setTimer } from '../../../commands/basic.ts';
import { setRunVariables, type RunVariableWrite } from '../../../commands/variables.ts';
import { ScriptError, quoted } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { assign, assigned } from '../run/evaluate.ts';
import { jsonOfVariable, keyOfVariable } from '../run/inputs.ts';
import { jobOf } from '../run/job-text.ts';
import type { Machine } from '../run/machine.ts';
import { storedLine } from '../run/messages.ts';
import { expandAll } from '../run/placeholders.ts';
import { restartOf } from '../run/restart.ts';
import { jsonOfText } from '../run/secrets.ts';
import { LARGEST_ARRAY, converted } from '../run/variables.ts';
import { compare, toText, type Stored } from '../values/numbers.ts';
import { chapter } from './element.ts';
import { JOB_SCRIPT_ELEMENTS } from './job-script.ts';

const GENERATION_MODES = [
  'ON_RESTART_CHECK',
  'ON_RESTART_ALWAYS',
  'ON_RESTART_NEVER',
  'UPPER_CASE',
  'LOWER_CASE',
  'CASE_UNCHANGED',
] as const;

const taken = (name: string) => new ScriptError(`&${name} exists already, and cannot be declared again.`);

function define(args: Arguments, { variables }: Machine): void {
  const { name } = args.variable(0);
  const type = args.keyword(1, ['STRING', 'UNSIGNED', 'SIGNED', 'FLOAT']).toLowerCase() as 'string';
  const size = args.has(2) ? args.whole(2, 1) : undefined;
  if (size !== undefined && size > LARGEST_ARRAY)
    throw new ScriptError(`An array has at most ${LARGEST_ARRAY} elements.`);
  const known = variables.find(name);
  // An input is there before the script's first line, which must still be able to give it a type.
  if (known && (known.scope !== 'given' || known.type !== 'untyped')) throw taken(name);
  const variable = variables.create(name, type, size);
  if (!known) return;
  variable.scope = 'given';
  const values = (known.items ?? (known.value === '' ? [] : [known.value])).map((it) => converted(type, it, name));
  if (size === undefined) variable.value = values[0] ?? variable.value;
  else variable.items = values.slice(0, size);
}

function publishUpwards(machine: Machine, name: string, value: JsonObject[string], to: RunVariableWrite['to']): void {
  machine.ask(setRunVariables({ values: { [keyOfVariable(name)]: value }, to }));
}

/** `:PSET` and `:RSET` keep their value across the wait, since working it out again could give another. */
function valueToStore(args: Arguments, machine: Machine): Stored {
  const { name } = args.variable(0);
  if (machine.memo() === undefined) {
    const value = assigned(args.expression(1), machine);
    machine.checkpoint(converted(machine.variables.find(name)?.type ?? 'untyped', value, name));
  }
  return machine.memo<Stored>()!;
}

function publish(args: Arguments, machine: Machine): void {
  const { variables } = machine;
  const source = args.variable(0).name;
  const written = args.operands[1];
  const name =
    written?.kind === 'variable'
      ? written.name
      : (args
          .given(1)
          ?.replace(/^&|\[\]$/g, '')
          .toUpperCase() ?? source);
  const to = ({ TASK: 'self', WORKFLOW: 'parent', TOP: 'top' } as const)[args.keyword(2, ['TASK', 'WORKFLOW', 'TOP'])];
  publishUpwards(machine, name, jsonOfVariable(machine, source), to);
  const { type, size, value, items } = variables.require(source);
  const variable = name === source ? variables.require(name) : variables.create(name, type, size);
  Object.assign(variable, { value, items: items?.slice(), scope: 'published' });
}

function storeForRestart(args: Arguments, machine: Machine): void {
  const target = args.variable(0);
  const stored = machine.part<Record<string, Stored>>('stored', Object);
  const earlier = ownValue(stored, target.name);
  // A restart takes the stored value in place of the assignment, if the run had got this far.
  if (!args.has(1) || (restartOf(machine).isRestart && earlier !== undefined)) {
    if (earlier === undefined) throw new ScriptError(`No :RSET has stored a value for &${target.name}.`);
    return void assign(target, earlier, machine);
  }
  const value = valueToStore(args, machine);
  if (machine.program.type === 'JOBP') publishUpwards(machine, target.name, jsonOfText(toText(value)), 'self');
  assign(target, value, machine);
  setOwn(stored, target.name, value);
  machine.print(storedLine(target.name, toText(value)));
}

/** The variables whose names start with a text. One that has just that name, with or without `#`, is alone. */
function variablesLike({ variables }: Machine, written: string): { names: string[]; index?: number } {
  const [, start = '', index] = /^&?(.*?)(?:\[(\d+)\])?$/s.exec(written.trim().toUpperCase())!;
  const exact = [start, `${start}#`].find((name) => variables.find(name));
  const names = exact ? [exact] : variables.names().filter((name) => start !== '' && name.startsWith(start));
  if (names.length === 0) throw new ScriptError(`No variable's name starts with ${quoted(start)}. Set one first.`);
  return { names, index: index === undefined ? undefined : Number(index) };
}

export const STRUCTURE = chapter('Structure', {
  ':SET': { aliases: [':S'], form: 'assignment', takes: '&variable, value', does: 'Assigns a value.' },
  ':DEFINE': {
    aliases: [':D'],
    takes: '&variable, type, size?',
    does: 'Declares a variable or an array.',
    run: define,
  },
  ':CONST': {
    aliases: [':C', ':CONSTANT'],
    form: 'assignment',
    takes: '&variable, value',
    does: 'Creates a variable that cannot change.',
    run(args, { variables }) {
      const { name } = args.variable(0);
      const written = args.expression(1);
      const value = written.kind === 'number' && typeof written.value === 'number' ? written.value : args.value(1);
      if (variables.find(name)) throw taken(name);
      Object.assign(variables.create(name, 'untyped'), { value: toText(value), lock: 'constant' });
    },
  },
  ':FILL': {
    form: 'assignment',
    takes: '&array, values',
    does: "Stores a function's values in an array.",
    run(args, machine) {
      const { name } = args.variable(0);
      const { size } = machine.variables.array(name);
      const values = machine.several ?? [args.text(1)];
      machine.work += values.length;
      for (const [index, value] of values.slice(0, size).entries())
        machine.variables.setElement(name, index + 1, value);
    },
  },
  ':CLEAR': {
    takes: '&array',
    does: 'Empties an array.',
    run: (args, { variables }) => void (variables.array(args.variable(0).name).items = []),
  },
  ':PSET': {
    form: 'assignment',
    takes: '&variable, value',
    does: 'Sets an object variable, here and in the run above.',
    run(args, machine) {
      const target = args.variable(0);
      if (target.index) throw new ScriptError(':PSET takes no array. Use :PUBLISH.');
      const value = valueToStore(args, machine);
      publishUpwards(machine, target.name, jsonOfText(toText(value)), 'parent');
      assign(target, value, machine).scope = 'published';
    },
  },
  ':PUBLISH': {
    aliases: [':PUB'],
    takes: '&variable, name?, scope?',
    does: 'Makes an object variable of a variable or an array, for `TASK`, `WORKFLOW` or `TOP`.',
    run: publish,
  },
  ':RSET': {
    form: 'assignment',
    takes: '&variable, value?',
    does: 'Stores a value for the post-process and for a restart. Without a value, it gets it back.',
    run: storeForRestart,
  },
  ':RESOLVE': {
    isLater: true,
    form: 'assignment',
    takes: '&variable, text',
    does: 'Assigns a text, with two levels of variables and with its placeholders replaced.',
    run: (args, machine) => void assign(args.variable(0), expandAll(args.text(1), machine), machine),
  },
  RESOLVE_VAR: {
    isLater: true,
    takes: 'text',
    does: 'Gives such a text.',
    run: (args, machine) => expandAll(args.text(0), machine),
  },
  ':SET_SCRIPT_VAR': {
    form: 'setting',
    takes: 'name, value',
    does: 'Sets the one variable whose name starts with a text.',
    run(args, machine) {
      const { names, index } = variablesLike(machine, args.text(0));
      if (names.length > 1) return;
      const value = assigned(args.expression(1), machine);
      if (index === undefined) assign({ kind: 'variable', name: names[0]!, column: 0 }, value, machine);
      else machine.variables.setElement(names[0]!, index, value);
    },
  },
  GET_SCRIPT_VAR: {
    takes: 'name',
    does: 'The value of the first variable whose name starts with a text.',
    run(args, machine) {
      const { names, index } = variablesLike(machine, args.text(0));
      const { variables } = machine;
      const { value, items } = variables.require(names[0]!);
      if (index !== undefined) return variables.element(names[0]!, index);
      return items ? { all: variables.texts(names[0]!, 'all') } : value;
    },
  },
  FIND: {
    takes: '&array, value, start?',
    does: 'The index of the first element that has a value, or 0.',
    run(args, machine) {
      const { name } = args.variable(0);
      const { size } = machine.variables.array(name);
      const sought = args.value(1);
      for (let index = args.whole(2, 1, 1); index <= size; index++, machine.work++) {
        if (compare(machine.variables.element(name, index), sought) === 0) return index;
      }
      return 0;
    },
  },
  LENGTH: {
    takes: '&array, SIZE?',
    does: "An array's declared size or, with `SIZE`, its size up to the last text that is not empty.",
    run(args, { variables }) {
      const { name } = args.variable(0);
      return args.keyword(1, ['', 'SIZE']) ? variables.texts(name, 'filled').length : variables.array(name).size;
    },
  },
  ':IF': { takes: 'condition', does: 'Runs a block if a condition holds.' },
  ':ELSE': { does: 'Starts the block for when it does not.' },
  ':ENDIF': { does: 'Ends an `:IF`.' },
  ':WHILE': { takes: 'condition', does: 'Repeats a block while a condition holds.' },
  ':ENDWHILE': { does: 'Ends a `:WHILE`.' },
  ':SWITCH': { takes: 'value', does: 'Runs the first `:CASE` that has the value.' },
  ':CASE': { takes: 'value', does: 'Starts a branch. After `:SWITCH "Y"` it takes a condition.' },
  ':OTHER': { does: 'Starts the branch for when no `:CASE` applies.' },
  ':ENDSWITCH': { does: 'Ends a `:SWITCH`.' },
  ':WAIT': {
    takes: 'seconds',
    does: 'Waits, and holds no process meanwhile.',
    run(args, machine) {
      const seconds = args.whole(0);
      if (seconds > 1e10) throw new ScriptError(`A wait of ${seconds} seconds is too long.`);
      machine.ask(setTimer(machine.now() + Math.max(1, 1000 * seconds)), { step: 'Wait' });
    },
  },
  ':INCLUDE': {
    aliases: [':INC'],
    takes: 'name, old = new?, NOFOUND=IGNORE?',
    does: 'Puts the lines of another script here, with one text replaced.',
  },
  ':INC_SCRIPT': { takes: '(1)', does: "Puts the object's pre-process (1) or process (0) here." },
  ':RESTART': {
    takes: 'point, text?',
    does: 'Marks a point from which a run can be restarted.',
    steersRestart: true,
    run(args, machine) {
      const { registers } = machine;
      const point = args.name(0).toUpperCase();
      if (registers.seeking === point) registers.seeking = undefined;
      registers.isSkipping = registers.seeking !== undefined;
      if (!registers.isSkipping) restartOf(machine).last = { point, text: args.text(1, `Restart Point ${point}`) };
    },
  },
  ':GENERATE': {
    aliases: [':GEN'],
    takes: 'mode',
    does: 'Says what a restart does with the next lines, or sets the case of data lines.',
    steersRestart: true,
    run(args, machine) {
      const { registers } = machine;
      const mode = args.keyword(0, GENERATION_MODES);
      if (mode === 'ON_RESTART_ALWAYS') registers.isSkipping = false;
      else if (mode === 'ON_RESTART_NEVER') registers.isSkipping = restartOf(machine).isRestart;
      else if (mode === 'ON_RESTART_CHECK') registers.isSkipping = registers.seeking !== undefined;
      else if (!registers.isSkipping) jobOf(machine).casing = mode === 'CASE_UNCHANGED' ? undefined : mode;
    },
  },
  ':DATA': { form: 'text', takes: 'text', does: 'A data line that may start with `:` or `!`.' },
  ':JCL_CONCAT_CHAR': {
    takes: 'character?',
    does: 'Joins each data line that ends in a character with the next.',
    run: (args, machine) => void Object.assign(jobOf(machine), { joiner: args.given(0), isOpen: false }),
  },
  ':JCL_SUBSTITUTE': {
    takes: 'old?, new?',
    does: 'Replaces a text in the next data lines.',
    run(args, machine) {
      const [from, to] = [args.text(0, ''), args.text(1, '')];
      jobOf(machine).substitution = from === '' ? undefined : [from, to];
    },
  },
  ...JOB_SCRIPT_ELEMENTS,
  ':EXT_REPORT_OFF, :EXT_REPORT_ON': {
    does: "Has no effect, as in Automic by default: a script's lines are never copied to a report.",
    run: () => undefined,
  },
});
