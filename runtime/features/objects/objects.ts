import { isDeepStrictEqual } from 'node:util';
import { PackrunError } from '../../base/errors.ts';
import { isObject, ownValue } from '../../base/json.ts';
import type { Declaration } from '../../commands/objects.ts';
import type { Caller } from '../common/principal.ts';
import type { Address } from '../common/removals.ts';
import { checkFiles, formProblems, problemsIn } from './checking.ts';
import type { EditedObject } from './client.ts';
import type { Declared } from './declared.ts';
import type { ObjectFile } from './files.ts';
import type { CheckContext, Kinds, ObjectKind, Problem } from './kind.ts';
import { merged } from './merge-patch.ts';
import { rebased } from './rebasing.ts';

const INSTALLED_AT_ONCE = 50;

type Scope = { declared: Declared; caller?: Caller };

/** Checks, stores and removes the objects of one namespace. What a kind does then, it does in `context`. */
export class Objects<Context extends Scope = Scope> {
  private readonly declared: Declared;

  constructor(
    private readonly context: Context,
    private readonly kinds: Kinds<Context>,
    private readonly installed: () => Promise<CheckContext>,
  ) {
    this.declared = context.declared;
  }

  async list(only?: string): Promise<Declaration[]> {
    if (only !== undefined) this.kindNamed(only);
    const kinds = only === undefined ? Object.keys(this.kinds) : [only];
    return (await Promise.all(kinds.map((kind) => this.declared.list(kind)))).flat();
  }

  /** Without `kind`, the first object of that name. */
  async get(kind: string | undefined, name: string): Promise<Declaration> {
    if (kind !== undefined) {
      this.kindNamed(kind);
      return this.declared.get(kind, name);
    }
    const found = (await Promise.all(Object.keys(this.kinds).map((each) => this.declared.find(each, name)))).find(
      Boolean,
    );
    if (found) return found;
    throw new PackrunError('not_found', `There is no object named "${name}". "packrun objects list" lists them.`);
  }

  checkFiles(files: ObjectFile[], known: CheckContext) {
    return checkFiles(this.kinds, files, known, async (object) => {
      const message = this.refusalOf(object.kind);
      const isSame = message && isDeepStrictEqual(object, await this.declared.find(object.kind, object.name));
      return message && !isSame ? [{ path: ['kind'], message }] : [];
    });
  }

  problemsOf(object: Declaration, known: CheckContext): Promise<Problem[]> {
    return problemsIn(this.kinds, object, known);
  }

  /** Those of a kind of object, in the order in which they are installed. */
  inOrder<T extends Address>(all: T[]): T[] {
    return Object.keys(this.kinds).flatMap((kind) => all.filter((it) => it.kind === kind));
  }

  /** Installs objects that have been checked. `settle` is pure, and adds to each what it keeps of the current one. */
  async installAll(
    objects: Declaration[],
    settle?: (object: Declaration, current: Declaration | undefined) => Declaration,
  ): Promise<void> {
    const install = (object: Declaration) =>
      this.store(object, undefined, (current) => settle?.(object, current) ?? object, settle !== undefined);
    for (const kind of Object.keys(this.kinds)) {
      const rest = objects.filter((object) => object.kind === kind);
      while (rest.length > 0) await Promise.all(rest.splice(0, INSTALLED_AT_ONCE).map(install));
    }
  }

  async put({ object, mode, base }: EditedObject, id?: string): Promise<Declaration> {
    if (![undefined, 'create', 'replace', 'merge'].includes(mode)) {
      throw new PackrunError('invalid', `"mode" must be create, replace or merge, not "${mode}".`);
    }
    if (base !== undefined) {
      if (mode === undefined || mode === 'replace')
        return this.edit(object, id, (current) => rebased(base, object, current));
      throw new PackrunError('invalid', `"base" goes with the mode replace, not with ${mode}. Leave one out.`);
    }
    if (mode === 'merge' && isObject(object))
      return this.edit(object, id, (current) => merged(current, object) as Declaration);
    await this.refuseProblems(object);
    return this.store(object, id, (current) => {
      if (!current || mode !== 'create') return object;
      throw new PackrunError('conflict', `The ${object.kind} object "${object.name}" exists. Choose another name.`);
    });
  }

  /** Changes an object atomically. `change` is pure. */
  async edit(
    address: { kind: string; name: string },
    id: string | undefined,
    change: (current: Declaration) => Declaration,
  ): Promise<Declaration> {
    this.kindNamed(address.kind);
    const before = await this.declared.get(address.kind, String(address.name), 'list');
    const expected = change(before);
    await this.refuseProblems(expected, before);
    return this.store(expected, id, (current) => {
      if (current) return change(current);
      throw new PackrunError('conflict', `The ${address.kind} object "${address.name}" has just been removed.`);
    });
  }

  async remove(kind: string, name: string, id?: string): Promise<void> {
    const known = this.kindNamed(kind);
    this.demandRight(kind);
    const object = await this.declared.find(kind, name);
    if (object) await known.removing?.(this.context, object);
    const existed = await this.declared.change(kind, name, id, (current) => [undefined, current !== undefined]);
    if (existed) await known.removed?.(this.context, name);
    else await this.declared.get(kind, name, 'list');
  }

  /** Like `remove`, but it also finishes a removal that has broken off. */
  async discard({ kind, name }: Address): Promise<void> {
    if (await this.declared.find(kind, name)) await this.remove(kind, name);
    else await this.kindNamed(kind).removed?.(this.context, name);
  }

  private refusalOf(kind: string): string | undefined {
    if (!this.kindNamed(kind).isForAdmins || this.context.caller?.role === 'admin') return undefined;
    return `Only an admin may add, change or remove an object of the kind ${kind}. Use an admin's token.`;
  }

  private demandRight(kind: string): void {
    const refusal = this.refusalOf(kind);
    if (refusal) throw new PackrunError('forbidden', refusal);
  }

  private kindNamed(kind: string): ObjectKind<unknown, Context> {
    const known = ownValue(this.kinds, kind);
    if (known) return known;
    const names = Object.keys(this.kinds).join(', ');
    throw new PackrunError('invalid', `There is no kind of object "${kind}". The kinds are ${names}.`);
  }

  private async store(
    object: Declaration,
    id: string | undefined,
    next: (current: Declaration | undefined) => Declaration,
    keepsPause = false,
  ): Promise<Declaration> {
    const kind = this.kindNamed(object.kind);
    let whole = object;
    await this.declared.change(object.kind, object.name, id, (current) => {
      whole = next(current);
      if (kind.isForAdmins && !isDeepStrictEqual(whole, current)) this.demandRight(object.kind);
      return [kind.stored?.(whole) ?? whole, null];
    });
    await kind.installed?.(this.context, whole, { keepsPause });
    return whole;
  }

  /** What was wrong `before` does not stand in the way: a schedule whose calendar has gone can still be paused. */
  private async refuseProblems(object: Declaration, before?: Declaration): Promise<void> {
    let problems: Problem[] = formProblems(this.kinds, object ?? null);
    if (problems.length === 0) {
      const known = await this.installed();
      const check = async (version?: Declaration) => (version ? this.problemsOf(version, known) : []);
      const old = new Set((await check(before)).map(({ message }) => message));
      problems = (await check(object)).filter(({ severity, message }) => !severity && !old.has(message));
    }
    if (problems.length === 0) return;
    const reasons = problems.map(({ message }) => `\n  ${message}`).join('');
    throw new PackrunError('invalid', `The object is not valid, so nothing was changed.${reasons}`, {
      problems: problems.map(({ path, message }) => ({ field: path.join('.'), message })),
    });
  }
}
