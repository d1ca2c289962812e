import { quoted, ScriptError } from '../errors.ts';
import type { Expression, Operands, Signature, VariableReference } from '../syntax.ts';
import { toText, type Numeric, type Value } from '../values/numbers.ts';
import { declaredName } from './calls.ts';
import { evaluate, numberOf, wholeOf } from './evaluate.ts';
import type { Machine } from './machine.ts';

/** The arguments of one call, each evaluated when it is asked for. The compiler has seen to the required ones. */
export class Arguments {
  constructor(
    readonly element: Signature,
    readonly operands: Operands,
    private readonly machine: Machine,
  ) {}

  has(index: number): boolean {
    return this.operands[index] !== undefined;
  }

  expression(index: number): Expression {
    const operand = this.operands[index];
    if (operand) return operand;
    throw new ScriptError(`${this.element.name} lacks its ${this.label(index)}.`);
  }

  value(index: number): Value {
    return evaluate(this.expression(index), this.machine);
  }

  text(index: number, fallback?: string): string {
    if (fallback !== undefined && !this.has(index)) return fallback;
    const text = toText(this.value(index));
    this.machine.work += text.length >> 7;
    return text;
  }

  /** Without blanks around it. Nothing if it is left out or blank. */
  given(index: number): string | undefined {
    return this.text(index, '').trim() || undefined;
  }

  /** The name of an object. */
  name(index: number): string {
    const name = this.given(index);
    if (name !== undefined) return name;
    throw new ScriptError(`The ${this.label(index)} of ${this.element.name} is empty.`);
  }

  /** The name of a variable, sync or calendar object. */
  declared(index: number): string {
    return declaredName(this.machine, this.name(index));
  }

  /** The texts from this argument on. */
  rest(from: number): string[] {
    return this.operands.slice(from).map((_, index) => this.text(from + index, ''));
  }

  number(index: number): Numeric {
    return numberOf(this.expression(index), this.machine);
  }

  /** A whole number that is at least `least`. */
  whole(index: number, least = 0, fallback?: number): number {
    if (fallback !== undefined && !this.has(index)) return fallback;
    const whole = wholeOf(this.number(index));
    if (whole >= least) return whole;
    throw new ScriptError(
      `The ${this.label(index)} of ${this.element.name} is ${whole}, and must be at least ${least}.`,
    );
  }

  /** One of some words, in any case. The first is the default. */
  keyword<const Word extends string>(index: number, words: readonly Word[]): Word {
    const given = this.given(index)?.toUpperCase() ?? words[0]!;
    const word = words.find((known) => known === given);
    if (word !== undefined) return word;
    const choices = words.filter(Boolean).join(', ');
    throw new ScriptError(
      `The ${this.label(index)} of ${this.element.name} is ${quoted(given)}. Use one of ${choices}.`,
    );
  }

  variable(index: number): VariableReference {
    return this.operands[index] as VariableReference;
  }

  private label(index: number): string {
    return this.element.parameters[index]?.label ?? `argument ${index + 1}`;
  }
}
