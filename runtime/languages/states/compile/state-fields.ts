import { keysOf, VARIABLE_NAME } from '../expressions/path-syntax.ts';
import { BOOLEAN, TEXT, type Domain, type Setting } from '../expressions/settings.ts';
import type { Template } from '../expressions/templates.ts';
import { preview } from '../expressions/values.ts';
import { assignmentsOf, type Exit } from '../program.ts';
import type { Node } from './document.ts';
import { Fields } from './fields.ts';
import { nameOf, type Report } from './report.ts';
import {
  compilePath,
  compilePathOrCall,
  compilePayload,
  compileQueries,
  literal,
  looksLikeQuery,
  type Outcome,
} from './templates.ts';

const LONGEST_VARIABLE_NAME = 80;
const VALID_VARIABLE_NAME = new RegExp(`^${VARIABLE_NAME.source}$`, 'u');

/** Reads a state, or an object inside one, in the state's query language. */
export class StateFields extends Fields {
  constructor(
    node: Node,
    what: string,
    report: Report,
    public isJsonata: boolean,
    /** Gathers every state name that the machine's states lead to. */
    private readonly targets: Node[],
  ) {
    super(node, what, report);
  }

  inner(node: Node, what: string): StateFields {
    return new StateFields(node, `${what} of ${this.what}`, this.report, this.isJsonata, this.targets);
  }

  jsonPathOnly(name: string, instead: string): Node | undefined {
    if (!this.isJsonata) return this.get(name);
    this.refuse([name], `It belongs to JSONPath; in JSONata, use ${instead}.`);
    return undefined;
  }

  jsonataOnly(name: string): Node | undefined {
    if (this.isJsonata) return this.get(name);
    this.refuse([name], 'It needs "QueryLanguage": "JSONata".');
    return undefined;
  }

  template(node: Node | undefined, outcome?: Outcome): Template | undefined {
    return node && (this.isJsonata ? compileQueries(node, this.report, outcome) : compilePayload(node, this.report));
  }

  /** `Parameters`, or in JSONata `Arguments`. */
  parameters(): Template | undefined {
    return this.payload(this.jsonPathOnly('Parameters', 'Arguments') ?? this.jsonataOnly('Arguments'));
  }

  /** A template for which JSONPath mode takes `null` to mean that there is none. */
  payload(node: Node | undefined): Template | undefined {
    return node?.value === null && !this.isJsonata ? undefined : this.template(node);
  }

  /** `InputPath` or `OutputPath`. */
  filter(name: string, instead: string): Template | undefined {
    const node = this.jsonPathOnly(name, instead);
    if (!node || node.value === '$') return undefined;
    if (node.value === null) return literal(node, {});
    const path = compilePath(node, this.report);
    return path && { kind: 'path', path, at: node };
  }

  setting<T>(field: string, domain: Domain<T>): Setting<T> | undefined {
    const byPath = `${field}Path`;
    const [name, node] = (this.jsonPathOnly(byPath, field) ? this.oneOf(field, byPath) : this.oneOf(field)) ?? [];
    if (!node) return undefined;
    if (name === byPath) return { field: byPath, domain, template: compilePathOrCall(node, this.report) };
    if (!this.isJsonata || !looksLikeQuery(node)) this.read(field, node, domain);
    return { field, domain, template: this.isJsonata ? compileQueries(node, this.report) : literal(node) };
  }

  target(name: string): string | undefined {
    const node = this.get(name);
    const target = node && this.read(name, node, TEXT);
    if (node && target !== undefined) this.targets.push(node);
    return target;
  }

  /** `Next`, or nothing for `End`. */
  transition(): string | undefined {
    const isEnd = this.value('End', BOOLEAN);
    if (isEnd) this.oneOf('Next', 'End');
    else if (!this.get('Next')) this.missing('Next, or "End": true,');
    return this.target('Next');
  }

  output(outcome?: Outcome): Template | undefined {
    return this.filter('OutputPath', 'Output') ?? this.template(this.jsonataOnly('Output'), outcome);
  }

  resultPath(): Exit['resultPath'] {
    const node = this.jsonPathOnly('ResultPath', 'Output or Assign');
    if (!node) return undefined;
    if (node.value === null) return null;
    const path = compilePath(node, this.report);
    const keys = path?.root === 'data' ? keysOf(path) : undefined;
    if (path && !keys) {
      this.report.error(
        node,
        'invalid-expression',
        `ResultPath must name one place in the input, as $.a.b[0] does; ${path.text} does not.`,
      );
    }
    return keys;
  }

  assign(outcome?: Outcome): Template | undefined {
    const node = this.get('Assign');
    if (node && !node.fields)
      this.report.error(node, 'wrong-type', `Assign must be an object, not ${preview(node.value)}.`);
    const assign = this.template(node, outcome);
    for (const [name, at] of assignmentsOf({ assign })) {
      if (name === 'states') {
        this.report.error(nameOf(at), 'invalid-variable', '$states is reserved. Give the variable another name.');
      } else if (!VALID_VARIABLE_NAME.test(name) || name.length > LONGEST_VARIABLE_NAME) {
        this.report.add(
          'warning',
          nameOf(at),
          'invalid-variable',
          `Step Functions does not take "${name}" for the name of a variable. Use a letter and then letters, digits or "_", at most ${LONGEST_VARIABLE_NAME} in all.`,
        );
      }
    }
    return assign;
  }
}
