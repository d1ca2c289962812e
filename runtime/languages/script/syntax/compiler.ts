import type { Diagnostic } from '../../../base/diagnostics.ts';
import { didYouMean } from '../../../base/suggest.ts';
import { refusalOf, type Element } from '../elements/element.ts';
import { STATEMENTS } from '../elements/index.ts';
import { isRequest, MAIL_ACTION } from '../elements/mail.ts';
import {
  AGENT_GROUPS,
  isImported,
  isTimeEvent,
  LINE_BREAK,
  PLACEHOLDERS,
  type ScriptObject,
  type Tab,
  type TabName,
} from '../object.ts';
import type { Instruction, Program } from '../program.ts';
import { constantOf, type Expression, type Operands, type Origin, type Place } from '../syntax.ts';
import { Blocks } from './blocks.ts';
import { checkDataLines } from './data-lines.ts';
import { BARE, ExpressionParser, textual } from './expressions.ts';
import { Findings } from './findings.ts';
import { readInclusion, replaced } from './includes.ts';
import { checkInterpreters } from './interpreters.ts';
import { checkOperands, readOperands, withoutObjectType } from './operands.ts';
import { Scanner, SyntaxProblem } from './scanner.ts';

export type FindInclude = (name: string) => ScriptObject | undefined;

export const DEEPEST_INCLUDE = 50;
export const MOST_INCLUDED_CHARACTERS = 10_000_000;
/** What an include counts for at least, so that empty ones use the budget too. */
const SMALLEST_INCLUDE = 100;

/** Automic has accepted what it exports, so there these faults show an element or a form that packrun lacks. */
const MAY_BE_NEWER = ['unknown-element', 'arguments'];

const STATEMENT = /[A-Za-z_]+/y;

/** Compiles an object's scripts, with their includes in place, into one list of instructions. */
export function compileObject(
  object: ScriptObject,
  findInclude: FindInclude = () => undefined,
): { program?: Program; diagnostics: Diagnostic[]; missing: string[] } {
  return new Compiler(object, findInclude).compile();
}

class Compiler {
  private readonly code: Instruction[] = [];
  private readonly findings: Findings;
  private readonly blocks: Blocks;
  private readonly program: Program;
  /** The scripts that are being read, outermost first. */
  private readonly reading: string[] = [];
  private includeBudget = MOST_INCLUDED_CHARACTERS;
  private place: Place;
  private slots = 0;

  constructor(
    private readonly object: ScriptObject,
    private readonly findInclude: FindInclude,
  ) {
    this.findings = new Findings(object.name);
    this.blocks = new Blocks(this.code, (place, message) => this.findings.add('error', 'unbalanced', place, message));
    this.place = { origin: { object: object.name, file: object.file }, line: 1, column: 1 };
    this.program = {
      object,
      type: 'SCRI',
      instructions: this.code,
      entries: {},
      workAt: 0,
      prompts: {},
      hasPlaceholders: object.attributes[PLACEHOLDERS] === 'Y',
      missing: [],
      actions: [],
    };
  }

  compile() {
    const { object, program, findings, place: top } = this;
    for (const { line, message } of object.problems ?? [])
      findings.add('error', 'directive', { ...top, line }, message);
    for (const { line, code, message } of object.unsupported ?? [])
      findings.add('unsupported', code, { ...top, line }, message);
    this.addPromptSets();
    this.code.push({ op: 'inherit', place: top });
    if (object.attributes[AGENT_GROUPS] === 'Y') this.code.push({ op: 'agents', place: top });
    this.addTab('pre-process', top);
    if (isTimeEvent(object)) this.addEventProcess(top);
    else this.addTab('process', top);
    program.workAt = this.code.push({ op: 'work', place: top }) - 1;
    this.addTab('post-process', top);
    checkInterpreters(program, findings);
    const hasData = checkDataLines(program, findings);
    program.type = object.type ?? (hasData ? 'JOBS' : 'SCRI');
    if (program.type === 'CALL' && !isRequest(object))
      program.actions.push({ name: MAIL_ACTION, element: 'A notification', place: top });
    const missing = [...new Set(program.missing.map(({ name }) => name))];
    return { program: findings.hasErrors ? undefined : program, diagnostics: findings.diagnostics, missing };
  }

  private addTab(name: TabName, { origin }: Place): void {
    const tab = this.object.tabs[name];
    if (!tab) return;
    this.program.entries[name] = this.code.length;
    this.read(labelOf(this.object, name), tab, origin);
    this.blocks.closeAll();
  }

  private addEventProcess(place: Place): void {
    const event: Instruction = { op: 'event', place, target: this.code.length + 1 };
    this.code.push(event);
    this.addTab('process', place);
    this.program.eventAt = this.code.push(event) - 1;
  }

  /** One that is missing checks nothing: the object has its own values for the fields. */
  private addPromptSets(): void {
    for (const name of this.object.attributes.PROMPTSETS?.match(/[^\s,]+/g) ?? []) {
      const found = this.findInclude(name);
      if (found) Object.assign(this.program.prompts, found.prompts);
      else this.program.missing.push({ name, place: this.place, isOptional: true });
      this.program.hasPlaceholders ||= found?.attributes[PLACEHOLDERS] === 'Y';
    }
  }

  private read(label: string, { text, firstLine }: Tab, origin: Origin): void {
    this.reading.push(label);
    const lines = text.split(text.includes('\r') ? LINE_BREAK : '\n');
    for (let index = 0; index < lines.length && !this.findings.isFull; index++) {
      let line = lines[index]!.trimEnd();
      if (line.startsWith('!')) continue;
      const place = (this.place = { origin, line: firstLine + index, column: 1 });
      if (!line.startsWith(':')) {
        if (line || index < lines.length - 1) this.code.push({ op: 'data', place, value: textual(line, 1) });
        continue;
      }
      let head = '';
      while (line.endsWith('_') && lines[index + 1]?.startsWith(':')) {
        head += line.slice(0, -1);
        line = lines[++index]!.trimEnd().slice(1);
      }
      try {
        this.statement(new Scanner(head + line, 1));
      } catch (error) {
        if (!(error instanceof SyntaxProblem)) throw error;
        const severity = isImported(this.object) && MAY_BE_NEWER.includes(error.code) ? 'unsupported' : 'error';
        this.findings.add(severity, error.code, { ...place, column: error.column }, error.message);
      }
    }
    this.reading.pop();
  }

  private statement(scanner: Scanner): void {
    if (scanner.peek() === '' || scanner.peek() === '!') return;
    const { place } = this;
    place.column = scanner.column;
    const name = `:${scanner.match(STATEMENT)?.toUpperCase() ?? ''}`;
    const element = STATEMENTS.get(name);
    if (!element) {
      const hint = name.length < 40 ? didYouMean(name, STATEMENTS.keys()) : '';
      const remedy = hint || ' For a data line that starts with a colon, use :DATA.';
      const cause = name === ':' ? 'A statement must follow the colon.' : `There is no statement ${name.slice(0, 80)}.`;
      throw new SyntaxProblem(cause + remedy, place.column, 'unknown-element');
    }

    this.slots = 0;
    const parser = new ExpressionParser(scanner, this.emitCall);
    if (element.name === ':INCLUDE') this.include(scanner);
    else if (element.name === ':INC_SCRIPT') this.includeTab(parser);
    else if (!this.blocks.compile(element.name, parser, place)) this.plain(element, readOperands(element, parser));

    const { column } = scanner;
    const rest = scanner.rest();
    if (rest !== '' && rest !== ';') {
      const message = 'The statement ends before this, and the rest of the line is ignored. Remove it.';
      this.findings.add('warning', 'ignored-text', { ...place, column }, message);
    }
  }

  private plain(element: Element, operands: Operands): void {
    const { place, code } = this;
    const [first, value] = operands;
    if (element.name === ':DATA') {
      code.push({ op: 'data', place, value: first! });
    } else if (element.name === ':SET' && first?.kind === 'variable' && value) {
      const last = code.at(-1);
      const holdsSequence = value.kind === 'result' && last?.op === 'call' && last.element.gives === 'sequence';
      code.push({ op: 'set', place, variable: first, value, holdsSequence });
    } else {
      this.emitCall(element, operands, place.column);
    }
  }

  private readonly emitCall = (element: Element, written: Operands, column: number): Expression => {
    const operands = withoutObjectType(element, written);
    checkOperands(element, operands, column);
    const place = column === this.place.column ? this.place : { ...this.place, column };
    const reason = refusalOf(element, () => operands.map(constantOf));
    if (reason) this.findings.add('unsupported', 'unsupported-element', place, reason);
    if (element.action) this.program.actions.push({ name: element.action, element: element.name, place });
    const slot = ++this.slots;
    this.code.push({ op: 'call', place, element, operands, slot });
    return { kind: 'result', slot };
  };

  private include(scanner: Scanner): void {
    const { place } = this;
    const inclusion = readInclusion(scanner);
    const { name, isOptional } = inclusion;
    const found = this.findInclude(name);
    if (!found) {
      this.program.missing.push({ name, place, isOptional });
      const message = `The include ${name} was not there when the run started. Install it, and start again.`;
      if (!isOptional) this.code.push({ op: 'fail', place, message });
      return;
    }
    this.program.hasPlaceholders ||= found.attributes[PLACEHOLDERS] === 'Y';
    for (const { code, message } of found.unsupported ?? []) this.findings.add('unsupported', code, place, message);
    const { text = '', firstLine = 1 } = found.tabs.process ?? {};
    this.embed(found, 'process', () => replaced(text, inclusion, this.includeBudget), firstLine);
  }

  private includeTab(parser: ExpressionParser): void {
    const id = constantOf(parser.value(BARE.word));
    const name = id === '0' ? 'process' : id === '1' ? 'pre-process' : undefined;
    if (!name) throw new SyntaxProblem('Write :INC_SCRIPT(1) for the pre-process, or (0).', this.place.column);
    const tab = this.object.tabs[name];
    if (tab) this.embed(this.object, name, () => tab.text, tab.firstLine);
  }

  private embed(object: ScriptObject, tab: TabName, textOf: () => string | undefined, firstLine: number): void {
    const { place, reading } = this;
    const refusal = (message: string) => new SyntaxProblem(message, place.column, 'include');
    const label = labelOf(object, tab);
    if (reading.includes(label)) {
      throw refusal(`These include each other without end: ${[...reading, label].join(' → ')}. Break the cycle.`);
    }
    if (reading.length > DEEPEST_INCLUDE) throw refusal(`Includes are nested more than ${DEEPEST_INCLUDE} deep.`);
    if (this.includeBudget < 0) return;
    const text = textOf();
    this.includeBudget -= Math.max(SMALLEST_INCLUDE, text?.length ?? Infinity);
    if (text === undefined || this.includeBudget < 0) {
      throw refusal(`The includes add up to more than ${MOST_INCLUDED_CHARACTERS} characters. Use a loop instead.`);
    }
    this.read(label, { text, firstLine }, { object: object.name, file: object.file, includedAt: place });
  }
}

const labelOf = ({ name }: ScriptObject, tab: TabName) => (tab === 'process' ? name : `${name} (${tab})`);
