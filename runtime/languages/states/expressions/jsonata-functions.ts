import type jsonata from 'jsonata';
import type { Json } from '../../../base/json.ts';
import { ArgumentError, hash, parseJson, partition, random, range, unique } from './functions.ts';
import type { ExpressionScope } from './scope.ts';

type Turn = ExpressionScope['turn'];

interface Addition {
  signature: string;
  /** JSONata has checked the arguments against the signature, but lets a missing value through. */
  call: (turn: Turn, ...args: never[]) => Json | undefined;
}

/** What Step Functions adds to JSONata, and what must draw on the turn instead of the process. */
const FUNCTIONS: Record<string, Addition> = {
  partition: {
    signature: '<an:a>',
    call: (_turn, items?: Json[], size?: number) =>
      items?.length ? partition(items, size === undefined ? items.length : Math.floor(size)) : undefined,
  },
  range: {
    signature: '<nnn:a>',
    call: (turn, first?: number, last?: number, step?: number) => {
      if (first === undefined || last === undefined || step === undefined) return undefined;
      const numbers = range(Math.floor(first), Math.floor(last), Math.floor(step), turn);
      // Like any JSONata sequence, a range of one number is that number.
      return numbers.length > 1 ? numbers : numbers[0];
    },
  },
  hash: {
    signature: '<ss:s>',
    call: (_turn, text?: string, algorithm?: string) => (text === undefined ? undefined : hash(text, algorithm ?? '')),
  },
  parse: { signature: '<s:j>', call: (_turn, text?: string) => (text === undefined ? undefined : parseJson(text)) },
  random: { signature: '<n?:n>', call: (turn, seed?: number) => random(seed, turn) },
  uuid: { signature: '<:s>', call: (turn) => turn.uuid() },
  shuffle: {
    signature: '<a:a>',
    call: (turn, items?: Json[]) =>
      items
        ?.map((item) => ({ item, rank: turn.random() }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
  },
  // JSONata's own compares every pair, which no budget would interrupt.
  distinct: {
    signature: '<x:x>',
    call: (_turn, value?: Json) => {
      if (!Array.isArray(value)) return value;
      return Object.assign(unique(value), 'sequence' in value ? { sequence: true } : {});
    },
  },
  eval: {
    signature: '<sx?:x>',
    call: () => {
      throw new ArgumentError('the States Language has no $eval; use $parse');
    },
  },
};

export function addFunctions(expression: jsonata.Expression, turnOf: (environment: jsonata.Environment) => Turn): void {
  for (const [name, { signature, call }] of Object.entries(FUNCTIONS)) {
    function implementation(this: jsonata.Focus, ...args: unknown[]) {
      return call(turnOf(this.environment), ...(args as never[]));
    }
    // `$map` and its like pass as many arguments as a function declares.
    Object.defineProperty(implementation, 'length', { value: Math.max(0, call.length - 1) });
    expression.registerFunction(name, implementation, signature);
  }
}
