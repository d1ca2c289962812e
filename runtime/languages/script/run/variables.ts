import { didYouMean } from '../../../base/suggest.ts';
import type { Cells } from '../../../driver/interpreter.ts';
import { ScriptError } from '../errors.ts';
import {
  formatNumber,
  inRange,
  isNegative,
  toNumber,
  toText,
  wholePart,
  type NumberType,
  type Stored,
  type Value,
} from '../values/numbers.ts';

/** `untyped` is what `:SET` creates: a text or a whole number that is not negative. */
export type VariableType = 'untyped' | 'string' | NumberType;

export interface Variable {
  type: VariableType;
  value: Stored;
  /** Of an array: its declared size, and its elements up to the last that was assigned. */
  size?: number;
  items?: Stored[];
  lock?: 'constant' | 'sequence';
  /** An object variable, which the post-process sees too. `given` ones came from outside, the others are output. */
  scope?: 'given' | 'published';
}

export const LARGEST_ARRAY = 99_999;
export const LONGEST_TEXT = 1_000_000;

export function checkLength(length: number): void {
  if (length <= LONGEST_TEXT) return;
  throw new ScriptError(`A text would have more than ${LONGEST_TEXT} characters. Keep it in a data sequence.`);
}

export function initialValue(type: VariableType): Stored {
  return type === 'string' || type === 'untyped' ? '' : converted(type, 0, '');
}

/** A value as a variable of this type keeps it. Decimals are cut off, never rounded. */
export function converted(type: VariableType, value: Value, name: string): Stored {
  if (type === 'string' || (type === 'untyped' && typeof value === 'string')) return toText(value);
  const number = inRange(toNumber(value));
  if (type === 'signed' || type === 'float') return formatNumber(number, type);
  if (isNegative(number)) {
    throw new ScriptError(`&${name} cannot hold a negative number. Declare it first: :DEFINE &${name}, signed`);
  }
  if (typeof number === 'number') return number;
  const whole = Number(wholePart(number));
  return Number.isSafeInteger(whole) ? whole : formatNumber(number, 'unsigned');
}

/** A script's variables, by upper-case name. Each has a cell, which is read when the variable is first used. */
export class Variables {
  private readonly loaded = new Map<string, Variable>();
  private readonly declared: Set<string>;

  constructor(
    private readonly cells: Cells,
    private readonly prefix: string,
  ) {
    this.declared = new Set(cells.get<string[]>(`${prefix}variables`));
  }

  names(): string[] {
    return [...this.declared];
  }

  find(name: string): Variable | undefined {
    const known = this.loaded.get(name);
    if (known || !this.declared.has(name)) return known;
    const { type, value, size, items, lock, scope } = this.cells.get<Variable>(`${this.prefix}&${name}`)!;
    return this.put(name, { type, value, size, items: items?.slice(), lock, scope });
  }

  require(name: string): Variable {
    const variable = this.find(name);
    if (variable) return variable;
    const hint = name.length > 4 && didYouMean(name, this.declared).replace('"', '"&');
    throw new ScriptError(`The variable &${name} has no value.${hint || ' Set it first, or give it as an input.'}`);
  }

  array(name: string): Variable & { size: number; items: Stored[] } {
    const variable = this.require(name);
    if (variable.items) return variable as Variable & { size: number; items: Stored[] };
    throw new ScriptError(`&${name} is not an array. Declare it with a size, as in :DEFINE &${name}, string, 10`);
  }

  create(name: string, type: VariableType, size?: number): Variable {
    if (name.startsWith('$')) throw new ScriptError(`&${name} cannot be set: "$" marks a predefined variable.`);
    const items = size === undefined ? undefined : [];
    return this.put(name, { type, value: initialValue(type), size, items, lock: undefined, scope: undefined });
  }

  remove(name: string): void {
    this.declared.delete(name);
    this.loaded.delete(name);
    this.cells.delete(`${this.prefix}&${name}`);
  }

  element(name: string, index: number): Stored {
    const { items, type } = this.indexed(name, index);
    return items[index - 1] ?? initialValue(type);
  }

  setElement(name: string, index: number, value: Value): void {
    const { items, type } = this.indexed(name, index);
    const stored = converted(type, value, name);
    while (items.length < index - 1) items.push(initialValue(type));
    items[index - 1] = stored;
  }

  /** An array's elements as texts: all of them, or those up to the last that is not empty. */
  texts(name: string, extent: 'all' | 'filled'): string[] {
    const { items, size, type } = this.array(name);
    const isCut = extent === 'filled' && (type === 'string' || type === 'untyped');
    const length = isCut ? items.findLastIndex((item) => item !== '') + 1 : size;
    return Array.from({ length }, (_, index) => toText(items[index] ?? initialValue(type)));
  }

  /** About how many characters `save` may have to store. */
  get size(): number {
    const sizeOf = (value: Stored) => (typeof value === 'string' ? 3 + value.length : 8);
    let size = 0;
    for (const { value, items = [] } of this.loaded.values()) {
      size += sizeOf(value);
      for (const item of items) size += sizeOf(item);
    }
    return size;
  }

  save(): void {
    this.cells.set(`${this.prefix}variables`, this.names());
    for (const [name, variable] of this.loaded) this.cells.set(`${this.prefix}&${name}`, variable);
  }

  private indexed(name: string, index: number) {
    const array = this.array(name);
    if (index >= 1 && index <= array.size) return array;
    throw new ScriptError(`&${name} has the elements 1 to ${array.size}, so there is no element ${index}.`);
  }

  private put(name: string, variable: Variable): Variable {
    this.declared.add(name);
    this.loaded.set(name, variable);
    return variable;
  }
}
