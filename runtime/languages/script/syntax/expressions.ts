import { didYouMean } from '../../../base/suggest.ts';
import type { Element } from '../elements/element.ts';
import { FUNCTIONS } from '../elements/index.ts';
import type { Comparator, Comparison, Expression, Operands, VariableReference } from '../syntax.ts';
import { parseNumber, type Operator } from '../values/numbers.ts';
import { isLetter, SyntaxProblem, type Scanner } from './scanner.ts';

/** Emits a call, and gives the expression that stands for its result. */
export type EmitCall = (element: Element, operands: Operands, column: number) => Expression;

/** Where text without quotes ends. */
export const BARE = {
  word: /[^\s,()=<>"']+/y,
  argument: /[^,)]+/y,
  item: /[^,]+/y,
  line: /.+/sy,
};

const DEEPEST = 50;
const MOST_OPERATORS = 200;
const VARIABLE = /&[A-Za-z_$@§][\w$@§#]*/y;
const NUMBER = /\d+(?:\.\d+)?/y;
const IDENTIFIER = /[A-Za-z_]\w*/y;
const COMPARATOR = /<>|<=|>=|[=<>]|(?:EQ|NE|LT|GT|LE|GE|BETWEEN)(?![\w.#])/iy;
const OR = /OR(?![\w.#])/iy;
const AND = /AND(?![\w.#])/iy;
const WORDS: Record<string, Comparator> = {
  EQ: '=',
  NE: '<>',
  LT: '<',
  GT: '>',
  LE: '<=',
  GE: '>=',
  BETWEEN: 'between',
};
const ZERO: Expression = { kind: 'number', text: '0', value: 0 };

export function textual(text: string, column: number): Expression {
  return text.includes('&') || text.includes('##') ? { kind: 'template', text, column } : { kind: 'text', text };
}

/** Parses the values and conditions of one statement. */
export class ExpressionParser {
  private depth = 0;
  private operators = 0;

  constructor(
    readonly scanner: Scanner,
    private readonly emitCall: EmitCall,
  ) {}

  /** A literal, a call, a calculation, or else text without quotes. Nothing if the value is left out. */
  value(bare: RegExp): Expression | undefined {
    const { scanner } = this;
    const { column } = scanner;
    if (scanner.isAtQuote) return textual(scanner.literal(), column + 1);
    const start = scanner.at;
    const found = isLetter(scanner.text.charCodeAt(start)) ? this.call() : this.calculation();
    if (found) return found;
    scanner.at = start;
    const text = scanner.match(bare)?.trimEnd();
    return text === undefined ? undefined : textual(text, column);
  }

  list(bare: RegExp): Operands {
    const operands: Operands = [];
    do operands.push(this.value(bare));
    while (this.scanner.take(','));
    while (operands.length > 0 && operands.at(-1) === undefined) operands.pop();
    return operands;
  }

  variable(): VariableReference | undefined {
    const { scanner } = this;
    const { column } = scanner;
    const name = scanner.match(VARIABLE)?.slice(1).toUpperCase();
    if (name === undefined) return undefined;
    let index: Expression | undefined;
    if (scanner.text[scanner.at] === '[') {
      scanner.at++;
      if (scanner.peek() !== ']') index = this.nested(() => this.sum());
      scanner.expect(']', "after an array's index");
    }
    return { kind: 'variable', name, index, column };
  }

  /** With `orValue`, a value alone will do. */
  condition(orValue = false): Expression {
    const { scanner } = this;
    const left = this.operand();
    const comparator = this.comparator();
    if (!comparator) {
      if (orValue) return left;
      throw scanner.problem('A condition compares two values. Write =, <>, <, >, <= or >= here.');
    }
    const comparisons = [this.comparison(left, comparator)];
    while (scanner.match(OR)) {
      const value = this.operand();
      const own = this.comparator();
      const last = comparisons.at(-1)!;
      if (own) comparisons.push(this.comparison(value, own));
      else if (last.comparator === 'between') throw scanner.problem('After BETWEEN, OR takes a whole comparison.');
      else last.values.push(value);
    }
    const { column } = scanner;
    if (scanner.match(AND)) throw new SyntaxProblem('A condition has no AND. Nest a second :IF instead.', column);
    return { kind: 'condition', comparisons };
  }

  private comparison(left: Expression, comparator: Comparator): Comparison {
    const values = [this.operand()];
    if (comparator === 'between') {
      if (!this.scanner.match(AND)) throw this.scanner.problem('Write BETWEEN low AND high.');
      values.push(this.operand());
    }
    return { left, comparator, values };
  }

  private comparator(): Comparator | undefined {
    const written = this.scanner.match(COMPARATOR);
    return written === undefined ? undefined : (WORDS[written.toUpperCase()] ?? (written as Comparator));
  }

  private operand(): Expression {
    const value = this.value(BARE.word);
    if (!value) throw this.scanner.problem('A value is missing here.');
    return value;
  }

  private call(): Expression | undefined {
    const { scanner } = this;
    const { column } = scanner;
    const name = scanner.match(IDENTIFIER)!.toUpperCase();
    const element = FUNCTIONS.get(name);
    if (!scanner.take('(')) {
      // Only these may go without their parentheses: any other word is the name of an object.
      const isCall = element && /^(SYS|UC)_/.test(name) && scanner.peek() !== '.';
      return isCall ? this.emitCall(element, [], column) : undefined;
    }
    if (!element) {
      const hint = name.length < 40 ? didYouMean(name, FUNCTIONS.keys()) : '';
      const remedy = hint || ' If this is text, put it in quotes.';
      throw new SyntaxProblem(`There is no function ${name.slice(0, 80)}.${remedy}`, column, 'unknown-element');
    }
    const operands = this.nested(() => this.list(BARE.argument));
    scanner.expect(')', `after the arguments of ${name}, or "," between them`);
    if (scanner.peek() !== '' && '+-*/'.includes(scanner.peek())) throw this.callInCalculation();
    return this.emitCall(element, operands, column);
  }

  /** Nothing if it turns out to be text, as `&DIR#/file` and `10GB` do. */
  private calculation(): Expression | undefined {
    const { scanner } = this;
    this.operators = 0;
    const value = this.sum();
    if (!value) return undefined;
    const isGlued = /[^\s,)=<>;"']/.test(scanner.text.charAt(scanner.at)) && /\S/.test(scanner.text[scanner.at - 1]!);
    return isGlued ? undefined : value;
  }

  private sum(): Expression | undefined {
    return this.chain('+', '-', () => this.chain('*', '/', () => this.factor()));
  }

  private chain(one: Operator, other: Operator, part: () => Expression | undefined): Expression | undefined {
    const { scanner } = this;
    for (let left = part(); left;) {
      const operator = scanner.peek();
      if (operator !== one && operator !== other) return left;
      if (++this.operators > MOST_OPERATORS) {
        throw scanner.problem(`This calculation has more than ${MOST_OPERATORS} operators. Split it.`);
      }
      scanner.at++;
      const right = part();
      left = right && { kind: 'arithmetic', operator: operator as Operator, left, right };
    }
    return undefined;
  }

  private factor(): Expression | undefined {
    const { scanner } = this;
    const next = scanner.peek();
    if (next === '&') return this.variable();
    if (next === '(' || next === '-' || next === '+') {
      // A row of dashes is text, however long it is.
      if (next !== '(' && '+-'.includes(scanner.text[scanner.at + 1] ?? '+')) return undefined;
      scanner.at++;
      const inner = this.nested(() => (next === '(' ? this.sum() : this.factor()));
      if (next === '(') return scanner.take(')') ? inner : undefined;
      return inner && { kind: 'arithmetic', operator: next, left: ZERO, right: inner };
    }
    const text = scanner.match(NUMBER);
    const value = text === undefined ? undefined : parseNumber(text);
    if (value !== undefined) return { kind: 'number', text: text!, value };
    const { at } = scanner;
    if (!FUNCTIONS.has(scanner.match(IDENTIFIER)?.toUpperCase() ?? '') || scanner.peek() !== '(') return undefined;
    scanner.at = at;
    throw this.callInCalculation();
  }

  private callInCalculation(): SyntaxProblem {
    return this.scanner.problem('A calculation cannot hold a function. Set a variable to its result first.');
  }

  private nested<T>(parse: () => T): T {
    if (++this.depth > DEEPEST) throw this.scanner.problem(`This is nested more than ${DEEPEST} deep. Split it.`);
    const result = parse();
    this.depth--;
    return result;
  }
}
