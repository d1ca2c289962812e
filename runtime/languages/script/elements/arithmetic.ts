import { ScriptError } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import type { Machine } from '../run/machine.ts';
import { calculate, fromWhole, isWhole, toText, wholePart, type Operator } from '../values/numbers.ts';
import { chapter, type Declaration } from './element.ts';

function operation(operator: Operator, does: string): Declaration {
  return { takes: 'left, right', does, run: (args) => calculate(operator, args.number(0), args.number(1)) };
}

function exactWhole(args: Arguments, index: number): bigint {
  const number = args.number(index);
  if (isWhole(number)) return wholePart(number);
  throw new ScriptError(`${args.element.name} takes whole numbers, and is given ${toText(number)}.`);
}

/** With a basis, Automic's series is that of Microsoft's C library, as the manual's example shows. */
function random(args: Arguments, machine: Machine): number {
  const least = args.whole(0);
  const span = args.whole(1, least) - least + 1;
  const series = machine.part<{ state?: number }>('random', Object);
  const isSeeding = args.has(2);
  if (isSeeding) series.state = args.whole(2) % 2 ** 32;
  if (series.state === undefined) return least + Math.floor(machine.turn.random() * span);
  series.state = (Math.imul(series.state, 214_013) + 2_531_011) >>> 0;
  return least + Math.floor((((series.state >>> 16) & 0x7fff) / 0x8000) * span);
}

export const ARITHMETIC = chapter('Arithmetic', {
  ADD: operation('+', 'The sum.'),
  SUB: operation('-', 'The difference.'),
  MULT: operation('*', 'The product.'),
  DIV: operation('/', 'The quotient.'),
  MOD: {
    takes: 'left, right',
    does: 'The remainder, with the sign of the left number.',
    run(args) {
      const [left, right] = [args.number(0), args.number(1)];
      if (right === 0) throw new ScriptError('A number is divided by zero.');
      if (typeof left === 'number' && typeof right === 'number') return (left % right) + 0;
      return fromWhole(exactWhole(args, 0) % exactWhole(args, 1));
    },
  },
  GET_BIT: {
    takes: 'number, position',
    does: '1 if a bit is set, counted from the right, and otherwise 0.',
    run: (args) => Number((exactWhole(args, 0) >> BigInt(args.whole(1, 1) - 1)) & 1n),
  },
  RANDOM: {
    takes: 'least, most, basis?',
    does: 'A random whole number. A basis starts a series that is always the same.',
    run: random,
  },
});
