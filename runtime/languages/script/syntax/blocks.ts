import type { Instruction } from '../program.ts';
import type { Expression, Place } from '../syntax.ts';
import { BARE, type ExpressionParser } from './expressions.ts';
import { SyntaxProblem } from './scanner.ts';

type Branch = Extract<Instruction, { target: number }>;
type Opener = ':IF' | ':WHILE' | ':SWITCH' | ':PROCESS' | ':BEGINREAD';

interface Block {
  opener: Opener;
  place: Place;
  /** Where a loop goes round to. */
  head: number;
  /** The test whose failure leads to the next branch. */
  test?: Branch;
  /** The jumps to the block's end. */
  exits: Branch[];
  /** `:ELSE` or `:OTHER` has been seen. */
  hasLastBranch?: boolean;
  /** Where the statements of the latest `:CASE` start. */
  caseAt?: number;
  /** The innermost `:PROCESS` around it. */
  loop?: Block;
}

const CLOSERS: Record<Opener, string> = {
  ':IF': ':ENDIF',
  ':WHILE': ':ENDWHILE',
  ':SWITCH': ':ENDSWITCH',
  ':PROCESS': ':ENDPROCESS',
  ':BEGINREAD': ':ENDREAD',
};

/** Slot 0 holds the subject of a `:SWITCH`. No branch runs before the last test, so one slot serves at any depth. */
const SUBJECT: Expression = { kind: 'result', slot: 0 };

/** Turns the statements that nest into jumps. A block opens before its line is parsed, so one fault is told once. */
export class Blocks {
  private readonly open: Block[] = [];
  private readonly counts = new Map<Opener, number>();

  constructor(
    private readonly code: Instruction[],
    private readonly complain: (place: Place, message: string) => void,
  ) {}

  /** False if the statement is none of these. */
  compile(name: string, parser: ExpressionParser, place: Place): boolean {
    switch (name) {
      case ':IF':
      case ':WHILE':
        this.begin(name, place).test = this.unless(parser.condition(), place);
        return true;
      case ':ELSE':
      case ':OTHER':
        this.branch(name, place).hasLastBranch = true;
        return true;
      case ':SWITCH':
        this.begin(name, place);
        this.code.push({ op: 'keep', place, value: this.required(name, parser), slot: 0 });
        return true;
      case ':CASE':
        this.addCase(parser, place);
        return true;
      case ':PROCESS': {
        const block = this.begin(name, place);
        block.head = this.code.push({ op: 'open', place, handle: this.required(name, parser) });
        this.code.push((block.test = { op: 'next', place, target: 0 }));
        return true;
      }
      case ':TERM_PROCESS': {
        const loop = this.open.at(-1)?.loop;
        if (!loop) throw new SyntaxProblem(':TERM_PROCESS belongs inside a :PROCESS loop.', place.column, 'unbalanced');
        loop.exits.push(this.jump(place));
        return true;
      }
      case ':ENDIF':
      case ':ENDWHILE':
      case ':ENDSWITCH':
      case ':ENDPROCESS':
        this.end(`:${name.slice(':END'.length)}` as Opener, place);
        return true;
      case ':BEGINREAD':
        this.begin(name, place);
        return false;
      case ':ENDREAD':
        this.end(':BEGINREAD', place);
        return false;
      default:
        return false;
    }
  }

  /** At the end of a script. */
  closeAll(): void {
    while (this.open.length > 0) this.abandon();
  }

  private begin(opener: Opener, place: Place): Block {
    const block: Block = { opener, place, head: this.code.length, exits: [], loop: this.open.at(-1)?.loop };
    if (opener === ':PROCESS') block.loop = block;
    this.open.push(block);
    this.count(opener, 1);
    return block;
  }

  private end(opener: Opener, place: Place): void {
    const block = this.innermost(opener, CLOSERS[opener], place);
    this.open.pop();
    this.count(opener, -1);
    if (opener === ':WHILE' || opener === ':PROCESS') this.jump(place).target = block.head;
    if (block.test) block.test.target = this.code.length;
    for (const exit of block.exits) exit.target = this.code.length;
  }

  /** Ends the branch so far, and lets the failed test lead here. */
  private branch(name: string, place: Place): Block {
    const block = this.innermost(name === ':ELSE' ? ':IF' : ':SWITCH', name, place);
    if (block.hasLastBranch) {
      const last = name === ':ELSE' ? ':ELSE' : ':OTHER';
      throw new SyntaxProblem(`${name} cannot follow the ${last} of its block.`, place.column, 'unbalanced');
    }
    if (block.test) {
      block.exits.push(this.jump(place));
      block.test.target = this.code.length;
      block.test = undefined;
    }
    return block;
  }

  private addCase(parser: ExpressionParser, place: Place): void {
    const isStacked = this.open.at(-1)?.caseAt === this.code.length;
    const block = this.branch(':CASE', place);
    const intoBody = isStacked ? block.exits.pop() : undefined;
    const comparison = { left: SUBJECT, comparator: '=' as const, values: [parser.condition(true)] };
    block.test = this.unless({ kind: 'condition', comparisons: [comparison] }, place);
    block.caseAt = this.code.length;
    if (intoBody) intoBody.target = block.caseAt;
  }

  private innermost(opener: Opener, name: string, place: Place): Block {
    if (!this.counts.get(opener)) {
      throw new SyntaxProblem(`This ${name} has no ${opener}. Add one, or remove this.`, place.column, 'unbalanced');
    }
    while (this.open.at(-1)!.opener !== opener) this.abandon();
    return this.open.at(-1)!;
  }

  private abandon(): void {
    const { opener, place } = this.open.pop()!;
    this.count(opener, -1);
    this.complain(place, `This ${opener} is never closed. Add ${CLOSERS[opener]}.`);
  }

  private count(opener: Opener, change: number): void {
    this.counts.set(opener, (this.counts.get(opener) ?? 0) + change);
  }

  private required(name: string, parser: ExpressionParser): Expression {
    const value = parser.value(BARE.word);
    if (!value) throw parser.scanner.problem(`${name} lacks its value.`, 'arguments');
    return value;
  }

  private unless(condition: Expression, place: Place): Branch {
    const test: Branch = { op: 'unless', place, condition, target: 0 };
    this.code.push(test);
    return test;
  }

  private jump(place: Place): Branch {
    const jump: Branch = { op: 'jump', place, target: 0 };
    this.code.push(jump);
    return jump;
  }
}
