import { resolve } from 'node:path';
import ts from 'typescript';
import type * as kit from '../../../actions/index.ts';
import { isRecord } from '../../../actions/values/schema.ts';
import { evaluate, NotConstant, resolveSymbol } from './constants.ts';
import { kitPath } from './program.ts';
import type { Report } from './report.ts';

export interface UsedDecorator {
  /** Its exported name, whatever it was imported as. */
  name: string;
  origin: 'packrun' | 'class-validator' | 'other';
  node: ts.Decorator;
  arguments: readonly ts.Expression[];
}

/** A field, accessor or method, with what the classes that it is inherited from say of it. */
export interface Member {
  name: string;
  symbol: ts.Symbol;
  /** Where to report a problem. */
  node: ts.Node;
  /** Those of base classes first. */
  decorators: UsedDecorator[];
}

interface OptionsByDecorator {
  Action: kit.ActionOptions;
  ActionPack: kit.ActionPackOptions;
  ActionInputParam: kit.InputOptions;
  ActionOutputParam: kit.OutputOptions;
  Service: kit.ServiceOptions;
}

export function findDecorator(decorators: UsedDecorator[], name: keyof typeof kit): UsedDecorator | undefined {
  return decorators.findLast((decorator) => decorator.origin === 'packrun' && decorator.name === name);
}

/** Reads decorators, constants and comments from a pack's source. */
export class Reader {
  readonly checker: ts.TypeChecker;
  readonly report: Report;

  constructor(program: ts.Program, report: Report) {
    this.checker = program.getTypeChecker();
    this.report = report;
  }

  decoratorsOf(node: ts.Node): UsedDecorator[] {
    return ((ts.canHaveDecorators(node) && ts.getDecorators(node)) || []).map((decorator) => {
      const call = ts.isCallExpression(decorator.expression) ? decorator.expression : undefined;
      const symbol = this.symbolAt(call?.expression ?? decorator.expression);
      const file = symbol?.declarations?.[0]?.getSourceFile().fileName ?? '';
      const library = file.includes('/class-validator/') ? 'class-validator' : 'other';
      const origin = resolve(file) === kitPath('decorators.ts') ? 'packrun' : library;
      return { name: symbol?.name ?? '', origin, node: decorator, arguments: call?.arguments ?? [] };
    });
  }

  symbolAt(node: ts.Node): ts.Symbol | undefined {
    return resolveSymbol(this.checker, this.checker.getSymbolAtLocation(node));
  }

  /** The options of a decorator, if it is among these. The compiler has checked their type. */
  options<Name extends keyof OptionsByDecorator>(
    decorators: UsedDecorator[],
    name: Name,
  ): OptionsByDecorator[Name] | undefined {
    const decorator = findDecorator(decorators, name);
    if (!decorator) return undefined;
    try {
      const value = decorator.arguments[0] && evaluate(this.checker, decorator.arguments[0]);
      return isRecord(value) ? value : {};
    } catch (error) {
      if (!(error instanceof NotConstant)) throw error;
      const message = `The options of @${name} are read without running any code. Use a literal or a constant here.`;
      this.report.at(error.node, 'not-constant', message);
      return {};
    }
  }

  /** The value of an expression, if it is a constant. */
  constant(node: ts.Expression | undefined): unknown {
    try {
      return node && evaluate(this.checker, node);
    } catch (error) {
      if (error instanceof NotConstant) return undefined;
      throw error;
    }
  }

  comment(symbol: ts.Symbol): string | undefined {
    const tags = symbol.getJsDocTags(this.checker).filter(({ name }) => name === 'workflowDocu');
    const parts = [symbol.getDocumentationComment(this.checker), ...tags.map(({ text }) => text)];
    const texts = parts.map((part) => ts.displayPartsToString(part)).filter(Boolean);
    return texts.join('\n\n').replace(/\r\n?/g, '\n') || undefined;
  }

  /** The text of the `@deprecated` tag, which may be empty. */
  deprecation(symbol: ts.Symbol): string | undefined {
    const tag = symbol.getJsDocTags(this.checker).find(({ name }) => name === 'deprecated');
    return tag && ts.displayPartsToString(tag.text).replace(/\s+/g, ' ').trim();
  }

  /** The instance members of a type, those of base classes first. */
  membersOf(type: ts.Type): Member[] {
    const declared = this.#lineage(type).flatMap(({ members }) => [...members]);
    const members = this.checker.getPropertiesOfType(type).map((symbol) => {
      const declarations = declared.filter((member) => nameOf(member) === symbol.name && !isStatic(member));
      const own = declarations.at(-1) ?? symbol.declarations?.[0];
      const decorators = declarations.flatMap((declaration) => this.decoratorsOf(declaration));
      const position = declarations[0] ? declared.indexOf(declarations[0]) : declared.length;
      return { name: symbol.name, symbol, node: own && (ts.getNameOfDeclaration(own) ?? own), decorators, position };
    });
    return members
      .sort((a, b) => a.position - b.position)
      .flatMap(({ position, node, ...member }) => {
        // The members of a mapped type, such as `Record<'a' | 'b', string>`, are declared nowhere.
        const place = node ?? (type.aliasSymbol ?? type.getSymbol())?.declarations?.[0];
        return place ? [{ ...member, node: place }] : [];
      });
  }

  #lineage(type: ts.Type): ts.ClassLikeDeclaration[] {
    const symbol = type.getSymbol();
    const declaration = symbol?.valueDeclaration;
    if (!symbol || !declaration || !ts.isClassLike(declaration)) {
      // A mixin's type is an intersection, in which the base class comes last.
      return type.isIntersection() ? type.types.toReversed().flatMap((part) => this.#lineage(part)) : [];
    }
    const bases = this.checker.getDeclaredTypeOfSymbol(symbol).getBaseTypes() ?? [];
    return [...bases.flatMap((base) => this.#lineage(base)), declaration];
  }
}

function nameOf({ name }: ts.ClassElement): string | undefined {
  return name && !ts.isComputedPropertyName(name) ? name.text : undefined;
}

export function isStatic(member: ts.Declaration): boolean {
  return (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static) !== 0;
}

/** The declaration of a class that the bundle's entry file can import. */
export function isTopLevel(node: ts.Node): node is ts.ClassDeclaration & { name: ts.Identifier } {
  return ts.isClassDeclaration(node) && node.name !== undefined && ts.isSourceFile(node.parent);
}

export type TopLevelClass = ts.ClassDeclaration & { name: ts.Identifier };
