import { didYouMean } from '../../../base/suggest.ts';
import { ExpressionSyntaxError } from '../errors.ts';
import { parsePathOrCall, problemsOf } from '../expressions/call-syntax.ts';
import { readsDocument, referenceOf } from '../expressions/jsonata-tree.ts';
import { Query } from '../expressions/jsonata.ts';
import { NonLinearPatternError } from '../expressions/linear-regexp.ts';
import { parsePath, type Path } from '../expressions/path-syntax.ts';
import type { Template } from '../expressions/templates.ts';
import { preview } from '../expressions/values.ts';
import type { Node } from './document.ts';
import { nameOf, type Report } from './report.ts';

/** What `$states` holds in a field, beside `input` and `context`. */
export type Outcome = 'result' | 'errorOutput' | undefined;

export function literal(at: Node, value = at.value): Template {
  return { kind: 'literal', value, at };
}

function parsed<T>(node: Node, what: string, report: Report, parse: (text: string) => T): T | undefined {
  if (typeof node.value !== 'string') {
    report.error(node, 'wrong-type', `Expected a ${what}, not ${preview(node.value)}.`);
    return undefined;
  }
  try {
    return parse(node.value);
  } catch (error) {
    if (!(error instanceof ExpressionSyntaxError)) throw error;
    const hint = node.value.includes('\u00A0') ? ' It holds a no-break space, as text copied from a web page may.' : '';
    if (error instanceof NonLinearPatternError)
      report.add('unsupported', node, 'unsupported-pattern', `${error.message}.`);
    else
      report.error(
        node,
        'invalid-expression',
        `${preview(node.value)} is not a valid ${what}: ${error.message}.${hint}`,
      );
    return undefined;
  }
}

export function compilePath(node: Node, report: Report): Path | undefined {
  return parsed(node, 'path', report, parsePath);
}

export function compilePathOrCall(node: Node, report: Report): Template {
  const term = parsed(node, 'path or intrinsic function', report, parsePathOrCall);
  for (const problem of term ? problemsOf(term) : [])
    report.add('warning', node, 'failing-call', `${preview(node.value)} will fail: ${problem}.`);
  return term ? { ...term, at: node } : literal(node);
}

/** JSONPath mode: a field whose name ends in `.$` is computed. */
export function compilePayload(node: Node, report: Report): Template {
  if (node.items)
    return arrayOf(
      node,
      node.items.map((item) => compilePayload(item, report)),
    );
  if (!node.fields) return literal(node);
  const fields = [...node.fields].map(([name, field]): [string, Template] => {
    if (!name.endsWith('.$')) return [name, compilePayload(field, report)];
    const key = name.slice(0, -2);
    if (node.fields?.has(key)) {
      report.error(nameOf(field), 'conflicting-fields', `"${key}" and "${name}" set the same field. Remove one.`);
    }
    return [key, compilePathOrCall(field, report)];
  });
  return objectOf(node, fields);
}

/** Also one that is never closed, which Step Functions refuses. With a blank around it, it is a constant there. */
export function looksLikeQuery({ value }: Node): boolean {
  return typeof value === 'string' && value.startsWith('{%') && !/%\}\s+$/.test(value);
}

/** JSONata mode: a string between `{%` and `%}` is computed. */
export function compileQueries(node: Node, report: Report, outcome?: Outcome): Template {
  if (node.items)
    return arrayOf(
      node,
      node.items.map((item) => compileQueries(item, report, outcome)),
    );
  if (node.fields) {
    const fields = [...node.fields].map(([name, field]): [string, Template] => {
      if (name.endsWith('.$')) {
        report.add(
          'warning',
          nameOf(field),
          'constant-text',
          `"${name}" is JSONPath, and so a constant here. In JSONata, write "${name.slice(0, -2)}": "{% … %}".`,
        );
      }
      return [name, compileQueries(field, report, outcome)];
    });
    return objectOf(node, fields);
  }
  if (!looksLikeQuery(node)) {
    if (typeof node.value === 'string' && /^\s*\{%|%\}\s*$/.test(node.value)) {
      const advice = 'An expression starts with "{%" and ends with "%}", with no space or line break outside them.';
      report.add('warning', node, 'constant-text', `${preview(node.value)} is a constant. ${advice}`);
    }
    return literal(node);
  }

  const query = parsed(node, 'JSONata expression', report, (text) => {
    if (text.length >= 4 && text.endsWith('%}')) return new Query(text.slice(2, -2));
    throw new ExpressionSyntaxError('it must end with "%}"');
  });
  if (!query) return literal(node);
  if (readsDocument(query.tree)) {
    report.error(
      node,
      'invalid-expression',
      'A JSONata expression has no document to find a bare name or "$" in. Begin with $states.input or a variable, and put text in quotes.',
    );
  }
  const available = ['input', 'context', ...(outcome ? [outcome] : [])];
  for (const reference of query.nodes.map(referenceOf)) {
    const part = reference?.variable === 'states' ? reference.keys[0] : undefined;
    if (part === undefined || available.includes(part)) continue;
    report.error(
      node,
      'invalid-expression',
      `$states has no "${part}" here, only ${available.join(', ')}.${didYouMean(part, available)}`,
    );
  }
  return { kind: 'query', query, at: node };
}

function arrayOf(at: Node, items: Template[]): Template {
  return items.every(({ kind }) => kind === 'literal') ? literal(at) : { kind: 'array', items, at };
}

function objectOf(at: Node, fields: [string, Template][]): Template {
  const isConstant = fields.every(([key, { kind }]) => kind === 'literal' && at.fields?.has(key));
  return isConstant ? literal(at) : { kind: 'object', fields, at };
}
