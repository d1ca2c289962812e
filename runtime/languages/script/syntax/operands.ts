import type { Element } from '../elements/element.ts';
import { constantOf, type Expression, type Operands } from '../syntax.ts';
import { BARE, textual, type ExpressionParser } from './expressions.ts';
import { SyntaxProblem } from './scanner.ts';

const ATTRIBUTE = /[^\s=]+/y;
const EMPTY: Expression = { kind: 'text', text: '' };

/** Reads what follows a statement's name, in the form that its table gives. */
export function readOperands({ name, form }: Element, parser: ExpressionParser): Operands {
  const { scanner } = parser;
  switch (form) {
    case 'assignment':
    case 'setting': {
      const target = form === 'assignment' ? parser.variable() : parser.value(ATTRIBUTE);
      if (!target) throw scanner.problem(`Write ${name} ${form === 'assignment' ? '&NAME#' : 'NAME'} = value.`);
      if (scanner.peek() === '') return [target];
      scanner.expect('=', 'before the value');
      return [target, parser.value(BARE.line) ?? EMPTY];
    }
    case 'text':
      return readTexts(parser);
    default:
      return parser.list(BARE.item);
  }
}

/** One or two quoted texts, or else the rest of the line as it stands. */
function readTexts(parser: ExpressionParser): Operands {
  const { scanner } = parser;
  const { column, at } = scanner;
  if (scanner.isAtQuote && scanner.text.includes(scanner.peek(), at + 1)) {
    try {
      const first = textual(scanner.literal(), column + 1);
      if (scanner.take(',')) {
        const from = scanner.column;
        return [first, textual(scanner.isAtQuote ? scanner.literal() : scanner.rest(), from)];
      }
      if (/^[.;"']?$/.test(scanner.rest())) return [first];
    } catch (error) {
      if (!(error instanceof SyntaxProblem)) throw error;
    }
    scanner.at = at;
  }
  return [textual(scanner.rest(), column)];
}

/** Older versions took an object type first, as in `ACTIVATE_UC_OBJECT(JOBS, BACKUP)`. It says nothing more. */
export function withoutObjectType({ takesType }: Element, operands: Operands): Operands {
  if (!takesType || operands.length < 2) return operands;
  const isType = /^(JOB[SPFGQ]|JSCH|SCRI|CALL|EVNT|CALE|VARA|LOGIN)$/i.test(constantOf(operands[0]) ?? '');
  const isLeftOut = operands[0] === undefined && takesType(operands);
  return isType || isLeftOut ? operands.slice(1) : operands;
}

/** Refuses operands that do not fit the element's parameters. */
export function checkOperands(element: Element, operands: Operands, column: number): void {
  const { name, parameters, isVariadic } = element;
  const usage = () => `Write ${usageOf(element)}.`;
  if (operands.length > parameters.length && !isVariadic) {
    const most = parameters.length === 0 ? 'no arguments' : `at most ${parameters.length}`;
    throw new SyntaxProblem(`${name} takes ${most}, and is given ${operands.length}. ${usage()}`, column, 'arguments');
  }
  for (let index = 0; index < parameters.length; index++) {
    const { label, isOptional, isVariable } = parameters[index]!;
    const operand = operands[index];
    if (!operand && !isOptional) throw new SyntaxProblem(`${name} lacks its ${label}. ${usage()}`, column, 'arguments');
    if (operand && isVariable && operand.kind !== 'variable') {
      throw new SyntaxProblem(`The ${label} of ${name} must be a variable. ${usage()}`, column, 'arguments');
    }
  }
}

export function usageOf({ name, kind, form, parameters, isVariadic }: Element): string {
  const labels = parameters.map(({ label, isOptional, isVariable }) => {
    const shown = isVariable ? `&${label}#` : label;
    return isOptional ? `[${shown}]` : shown;
  });
  const list = labels.join(form === 'assignment' || form === 'setting' ? ' = ' : ', ') + (isVariadic ? '…' : '');
  return kind === 'function' ? `${name}(${list})` : `${name} ${list}`.trimEnd();
}
