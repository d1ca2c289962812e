import { setOwn, type Json, type JsonObject } from '../../../base/json.ts';
import type { Node } from '../compile/document.ts';
import type { Term } from './call-syntax.ts';
import { callIntrinsic } from './intrinsics.ts';
import type { Query } from './jsonata.ts';
import { findHere, select } from './paths.ts';
import type { ExpressionScope } from './scope.ts';
import type { Work } from './work.ts';

/** Any field that yields a value, in either query language. A part with no expression in it is one literal. */
export type Template = { at: Node } & (
  | Term
  | { kind: 'query'; query: Query }
  | { kind: 'object'; fields: [string, Template][] }
  | { kind: 'array'; items: Template[] }
);

/** `data` is what `$` stands for. Without a template, it is the result. */
export function* resolve(template: Template | undefined, data: Json, scope: ExpressionScope): Work<Json> {
  if (!template) return data;
  switch (template.kind) {
    case 'query': {
      const field = template.query.lookUp(scope);
      return field === undefined ? yield template.query.evaluate(scope) : field;
    }
    case 'object': {
      const object: JsonObject = {};
      for (const [key, field] of template.fields) {
        const value = isTerm(field) ? lookUp(field, data, scope) : undefined;
        setOwn(object, key, value === undefined ? yield* resolve(field, data, scope) : value);
      }
      return object;
    }
    case 'array': {
      const items: Json[] = [];
      for (const item of template.items) items.push(yield* resolve(item, data, scope));
      return items;
    }
    default: {
      const value = lookUp(template, data, scope);
      return value === undefined ? yield* evaluate(template, data, scope) : value;
    }
  }
}

function isTerm(template: Template): template is Template & Term {
  return template.kind === 'literal' || template.kind === 'path' || template.kind === 'call';
}

/** Most terms are a literal or name one field, and need no generator. Gives nothing for the others. */
function lookUp(term: Term, data: Json, scope: ExpressionScope): Json | undefined {
  if (term.kind === 'literal') return term.value;
  return term.kind === 'path' && term.path.definite ? findHere(term.path, data, scope) : undefined;
}

function* evaluate(term: Term, data: Json, scope: ExpressionScope): Work<Json> {
  if (term.kind === 'literal') return term.value;
  if (term.kind === 'path') return yield* select(term.path, data, scope);
  const args: Json[] = [];
  for (const argument of term.args) args.push(yield* evaluate(argument, data, scope));
  return callIntrinsic(term.name, term.intrinsic, args, scope);
}
