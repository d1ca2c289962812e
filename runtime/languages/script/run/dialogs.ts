import { isObject, type Json } from '../../../base/json.ts';
import { openTask, type OwnForm } from '../../../commands/tasks.ts';
import type { Schema } from '../../../packs/manifest.ts';
import { ScriptError } from '../errors.ts';
import { tryDate } from '../values/dates.ts';
import { compare, parseNumber } from '../values/numbers.ts';
import { DIALOGS_INPUT, fieldOf, inputOf, keyOfVariable } from './inputs.ts';
import type { Machine } from './machine.ts';
import { textOfJson } from './secrets.ts';
import { converted } from './variables.ts';

export type Field = {
  /** The key of its answer: the variable's name without `&` and `#`. */
  name: string;
  variable: string;
  label: string;
  /** As `:READ` has them. */
  check: string;
  flags: string;
  default: string;
  /** What is printed before it. */
  texts: string[];
  /** Why the last answer was refused. */
  problem?: string;
};

export type Dialog = { title: string; fields: Field[]; texts: string[] };

const DIALOG_STEP = 'Dialog';

interface Reading {
  /** How many values of each input `:READ` has taken. */
  taken: Record<string, number>;
  /** Between `:BEGINREAD` and `:ENDREAD`. */
  open?: Dialog;
}

export const readingOf = (machine: Machine) => machine.part<Reading>('reading', () => ({ taken: {} }));

function isAllowed(check: string, value: string): boolean {
  if (/^\d\d$/.test(check)) return check === '00' || value.length <= Number(check);
  if (/^(?=.*MM)(?=.*(YY|JJ))(?=.*(DD|TT))[YJMDT./-]{6,10}$/i.test(check)) return Boolean(tryDate(`${check}:${value}`));
  const choices = [...check.matchAll(/'([^']*)'|[^,]+/g)].map(([plain, quoted]) =>
    quoted === undefined ? plain.split('-').map((bound) => bound.trim()) : [quoted],
  );
  const isNumeric = choices.flat().every((bound) => /^\d+$/.test(bound));
  return choices.some(([low = '', high, ...more]) => {
    if (high === undefined || more.length > 0) return value === [low, high ?? [], more].flat().join('-');
    if (isNumeric) return parseNumber(value) !== undefined && compare(value, low) >= 0 && compare(value, high) <= 0;
    // Where letters and digits mix, the number of characters counts too.
    return value.length >= low.length && value.length <= high.length && value >= low && value <= high;
  });
}

function demandOf(check: string): string {
  return /^\d\d$/.test(check) ? `have at most ${Number(check)} characters` : `fit "${check}"`;
}

/** The value to store, or why there is none. What someone types becomes upper case, unless the field says not to. */
function judge({ check, flags }: Field, given: string, isTyped: boolean): { value: string } | { problem: string } {
  if (given.trim() === '') return flags.includes('M') ? { problem: 'must not be blank' } : { value: ' ' };
  if (flags.includes('N') && !/^\d+$/.test(given)) return { problem: 'must be digits only' };
  const upper = flags.includes('K') ? given : given.toUpperCase();
  const value = (isTyped ? [upper, given] : [given, upper]).find((text) => !check || isAllowed(check, text));
  if (value !== undefined) return { value };
  return flags.includes('O') ? { value: isTyped ? upper : given } : { problem: `must ${demandOf(check)}` };
}

function store({ variables }: Machine, { variable: name }: Field, value: string): void {
  const known = variables.find(name);
  if (known?.lock === 'constant') throw new ScriptError(`&${name} is a constant, and cannot be read into.`);
  const variable = known && !known.items ? known : variables.create(name, 'untyped');
  const isNumber = variable.type !== 'untyped' && variable.type !== 'string';
  variable.value = converted(variable.type, isNumber && value === ' ' ? 0 : value, name);
}

/** Takes a field's value from the read buffer, which is the run's input. Each value is read once. */
export function readFromBuffer(machine: Machine, field: Field): boolean {
  const { taken } = readingOf(machine);
  const given: Json[] = [fieldOf(inputOf(machine), field.name) ?? []].flat();
  const index = taken[field.name] ?? 0;
  if (index >= given.length) return false;
  const verdict = judge(field, textOfJson(given[index]!), false);
  if ('problem' in verdict) throw new ScriptError(`The input ${field.name} ${verdict.problem}.`, 'Script.InvalidInput');
  taken[field.name] = index + 1;
  store(machine, field, verdict.value);
  return true;
}

/** The script judges the answer itself, so that the form takes any text. */
function formOf({ title, fields, texts }: Dialog): OwnForm {
  const schemaOf = ({ label, check, flags, default: fallback, texts: before, problem }: Field): Schema => ({
    type: 'string',
    title: /^(\d\d)?$/.test(check) ? label : `${label} (${check})`,
    description: [...before, ...(problem ? [`It ${problem}.`] : [])].join('\n') || undefined,
    default: flags.includes('D') || fallback.trim() === '' ? undefined : fallback,
    'x-hidden': flags.includes('D') || undefined,
  });
  const properties = Object.fromEntries(fields.map((field) => [field.name, schemaOf(field)]));
  return {
    title,
    description: texts.join('\n') || undefined,
    output: { type: 'object', properties, required: [], additionalProperties: { type: 'string' } },
  };
}

/** Fills the fields with their defaults if those will do and nobody is there to ask. Otherwise it asks. */
export function holdDialog(machine: Machine, dialog: Dialog): void {
  const mode = inputOf(machine)[DIALOGS_INPUT];
  let asked = machine.memo<Dialog>();
  let verdicts = dialog.fields.map((field) => judge(field, field.default, false));
  let mustAsk = asked !== undefined || (mode === 'always' && dialog.fields.length > 0);

  while (mustAsk || verdicts.some((verdict) => 'problem' in verdict)) {
    if (mode === 'never') {
      const names = dialog.fields.filter((_, index) => 'problem' in verdicts[index]!).map(({ name }) => `${name}=…`);
      throw new ScriptError(`Nobody is there to answer :READ. Start it with ${names.join(' ')}`, 'Script.InvalidInput');
    }
    asked ??= dialog;
    const answer = machine.ask(openTask(formOf(asked)), { step: DIALOG_STEP });
    const fields: Field[] = [];
    verdicts = asked.fields.map((field) => {
      const given = isObject(answer) ? fieldOf(answer, field.name) : undefined;
      const verdict = judge(field, textOfJson(given ?? field.default), given !== undefined && given !== field.default);
      fields.push(
        'problem' in verdict ? { ...field, ...verdict } : { ...field, default: verdict.value, problem: undefined },
      );
      return verdict;
    });
    machine.checkpoint((asked = { ...asked, fields }));
    mustAsk = false;
  }
  for (const [index, verdict] of verdicts.entries()) {
    if ('value' in verdict) store(machine, dialog.fields[index]!, verdict.value);
  }
}

export function fieldNamed(variable: string, [check = '', label = '', fallback = '', flags = '']: string[]): Field {
  if (/D/i.test(flags) && /N/i.test(flags)) throw new ScriptError('The options D and N of :READ exclude each other.');
  const name = keyOfVariable(variable);
  return {
    name,
    variable,
    label: label || name,
    check: check.trim(),
    flags: flags.toUpperCase(),
    default: fallback,
    texts: [],
  };
}
