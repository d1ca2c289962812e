import { ScriptError } from '../errors.ts';
import type { Comparison, Expression, VariableReference } from '../syntax.ts';
import {
  calculate,
  compare,
  isWhole,
  toNumber,
  toText,
  wholePart,
  type Numeric,
  type Value,
} from '../values/numbers.ts';
import type { Machine } from './machine.ts';
import { expand, predefined } from './templates.ts';
import { converted, type Variable } from './variables.ts';

export function evaluate(expression: Expression, machine: Machine): Value {
  switch (expression.kind) {
    case 'variable':
      return read(expression, machine);
    case 'text':
    case 'number':
      return expression.text;
    case 'template':
      return expand(expression.text, machine);
    case 'result':
      return machine.results[expression.slot] ?? '';
    case 'arithmetic':
      return calculate(expression.operator, numberOf(expression.left, machine), numberOf(expression.right, machine));
    case 'condition':
      for (const comparison of expression.comparisons) if (holds(comparison, machine)) return 'Y';
      return 'N';
  }
}

export function numberOf(expression: Expression, machine: Machine): Numeric {
  return expression.kind === 'number' ? expression.value : toNumber(evaluate(expression, machine));
}

export function wholeOf(number: Numeric): number {
  if (typeof number === 'number') return number;
  if (isWhole(number)) return Number(wholePart(number));
  throw new ScriptError(`${toText(number)} is not a whole number.`);
}

function read({ name, index }: VariableReference, machine: Machine): Value {
  const { variables } = machine;
  if (index) return variables.element(name, wholeOf(numberOf(index, machine)));
  const variable = variables.find(name);
  if (!variable) return predefined(name, machine) ?? variables.require(name).value;
  if (!variable.items) return variable.value;
  throw new ScriptError(`&${name} is an array. Name one of its elements, as in &${name}[1].`);
}

function holds({ left, comparator, values }: Comparison, machine: Machine): boolean {
  const subject = evaluate(left, machine);
  if (typeof subject === 'string') machine.work += subject.length >> 7;
  if (comparator === 'between') {
    const [low, high] = values.map((value) => compare(subject, evaluate(value, machine)));
    return low! >= 0 && high! <= 0;
  }
  for (const value of values) {
    const order = compare(subject, evaluate(value, machine));
    // A list after <> names all the values that the subject must not have.
    if (order === 0 && comparator === '<>') return false;
    if (order === 0 ? comparator.includes('=') : comparator !== '<>' && comparator[0] === (order < 0 ? '<' : '>')) {
      return true;
    }
  }
  return comparator === '<>';
}

/** The value on the right of an `=`. There, a number is a number, and not the digits that it was written with. */
export function assigned(expression: Expression, machine: Machine): Value {
  return expression.kind === 'number' ? expression.value : evaluate(expression, machine);
}

export function assign(target: VariableReference, value: Value, machine: Machine): Variable {
  const { variables } = machine;
  const { name, index } = target;
  if (index) {
    variables.setElement(name, wholeOf(numberOf(index, machine)), value);
    return variables.require(name);
  }
  const known = variables.find(name);
  if (known?.items) throw new ScriptError(`&${name} is an array. Set one of its elements, or use :FILL.`);
  if (known?.lock === 'constant') throw new ScriptError(`&${name} is a constant, and cannot be changed.`);
  if (known?.lock === 'sequence' && machine.registers.parts.includes(`sequence ${known.value}`)) {
    throw new ScriptError(`&${name} still refers to a data sequence. Release it first: :CLOSE_PROCESS &${name}`);
  }
  const stored = converted(known?.type ?? 'untyped', value, name);
  const variable = known ?? variables.create(name, 'untyped');
  variable.value = stored;
  variable.lock = undefined;
  return variable;
}

/** Carries out `&TARGET# = source`. */
export function assignFrom(target: VariableReference, source: Expression, machine: Machine): Variable {
  let value = assigned(source, machine);
  if (source.kind === 'variable' && typeof value === 'string') {
    // Signed and float variables keep their formatted text, which an untyped one must take as a number.
    const from = machine.variables.find(source.name)?.type;
    const isNumber = from === 'signed' || from === 'float' || (!from && /^\$(CLIENT|.*RUNID)#$/.test(source.name));
    const isUntyped = (machine.variables.find(target.name)?.type ?? 'untyped') === 'untyped';
    if (isNumber && isUntyped && /^[+-]?\d/.test(value) && /^[-+.\d]+$/.test(value)) value = toNumber(value);
  }
  return assign(target, value, machine);
}
