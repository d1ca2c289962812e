import { PackrunError } from '../../base/errors.ts';
import { isObject, ownValue, setOwn, type Json } from '../../base/json.ts';
import type { Declaration, ObjectWrite } from '../../commands/objects.ts';
import { KINDS } from '../../compose/kinds.ts';
import type { Source } from '../../driver/interpreter.ts';
import { recognize } from '../../languages/index.ts';
import type { Outline } from '../../languages/outline.ts';
import type { Catalog } from '../../packs/catalog.ts';
import type { Scope } from '../common/run-lookup.ts';
import { SecretStore } from '../secrets/secret-store.ts';
import { formProblems } from './checking.ts';
import type { Neighbours, ObjectKind, Problem } from './kind.ts';

export { checkFiles } from './checking.ts';

export const KIND_NAMES = Object.keys(KINDS);
const INSTALLED_AT_ONCE = 50;

export function kindNamed(kind: string): ObjectKind {
  const known = ownValue(KINDS, kind);
  if (known) return known;
  throw new PackrunError('invalid', `There is no kind of object "${kind}". The kinds are ${KIND_NAMES.join(', ')}.`);
}

/** `coming` are the definitions that are being installed. */
export function neighboursIn(
  { declared, library, driver, namespace }: Scope,
  catalog: Catalog,
  definitions: ReadonlySet<string>,
  coming: Source[] = [],
): Neighbours {
  const namesIn = ({ steps }: Outline): string[] =>
    [...steps].flatMap(([name, { inner = [] }]) => [name, ...inner.flatMap(namesIn)]);
  const secrets = new SecretStore(driver.context.platform.store);
  return {
    find: (kind, name) => declared.find(kind, name),
    canRun: (target) => definitions.has(target) || catalog.lookup(target) !== undefined,
    hasSecret: async (name) => (await secrets.find(namespace, name)) !== undefined,
    findAction: (target) => (definitions.has(target) ? undefined : catalog.lookup(target)?.action),
    async stepsOf(definition) {
      if (!definitions.has(definition)) return undefined;
      const source = coming.find(({ name }) => name === definition) ?? (await library.find(definition, [], catalog));
      if ('action' in source) return undefined;
      const language = recognize(source.file)?.language;
      const program = language?.outline && language.compile(source).program;
      const outline = program === undefined ? undefined : language?.outline?.(program, {});
      return outline && namesIn(outline);
    },
  };
}

/** Without `kind`, the first object of that name. */
export async function get({ declared }: Scope, kind: string | undefined, name: string): Promise<Declaration> {
  if (kind !== undefined) {
    kindNamed(kind);
    return declared.get(kind, name);
  }
  const found = (await Promise.all(KIND_NAMES.map((each) => declared.find(each, name)))).find(Boolean);
  if (found) return found;
  throw new PackrunError('not_found', `There is no object named "${name}". "packrun objects list" lists them.`);
}

/** Installs objects that have been checked. */
export async function installAll(scope: Scope, objects: Declaration[]): Promise<void> {
  for (const kind of KIND_NAMES) {
    const rest = objects.filter((object) => object.kind === kind);
    while (rest.length > 0) {
      await Promise.all(
        rest.splice(0, INSTALLED_AT_ONCE).map((object) => store(scope, object, undefined, () => object)),
      );
    }
  }
}

export async function put(scope: Scope, { object, mode }: ObjectWrite, id?: string): Promise<Declaration> {
  if (![undefined, 'create', 'replace', 'merge'].includes(mode)) {
    throw new PackrunError('invalid', `"mode" must be create, replace or merge, not "${mode}".`);
  }
  if (mode !== 'merge' || !isObject(object)) {
    await refuseProblems(scope, object);
    return store(scope, object, id, (current) => {
      if (!current || mode !== 'create') return object;
      throw new PackrunError('conflict', `The ${object.kind} object "${object.name}" exists. Choose another name.`);
    });
  }
  return edit(scope, object, id, (current) => merged(current, object) as Declaration);
}

/** Changes an object atomically. `change` is pure. */
export async function edit(
  scope: Scope,
  address: { kind: string; name: string },
  id: string | undefined,
  change: (current: Declaration) => Declaration,
): Promise<Declaration> {
  kindNamed(address.kind);
  const before = await scope.declared.get(address.kind, String(address.name), 'list');
  const expected = change(before);
  await refuseProblems(scope, expected, before);
  return store(scope, expected, id, (current) => {
    if (current) return change(current);
    throw new PackrunError('conflict', `The ${address.kind} object "${address.name}" has just been removed.`);
  });
}

export async function remove(scope: Scope, kind: string, name: string, id?: string): Promise<void> {
  const known = kindNamed(kind);
  const object = await scope.declared.find(kind, name);
  if (object) await known.removing?.(scope, object);
  const existed = await scope.declared.change(kind, name, id, (current) => [undefined, current !== undefined]);
  if (existed) await known.removed?.(scope, name);
  else await scope.declared.get(kind, name, 'list');
}

async function store(
  scope: Scope,
  object: Declaration,
  id: string | undefined,
  next: (current: Declaration | undefined) => Declaration,
): Promise<Declaration> {
  const kind = kindNamed(object.kind);
  await scope.declared.change(object.kind, object.name, id, (current) => {
    const whole = next(current);
    return [kind.stored?.(whole) ?? whole, null];
  });
  await kind.installed?.(scope, object);
  return object;
}

/** What was wrong `before` does not stand in the way: a schedule whose calendar has gone can still be paused. */
async function refuseProblems(scope: Scope, object: Declaration, before?: Declaration): Promise<void> {
  let problems: Problem[] = formProblems(object ?? null);
  if (problems.length === 0) {
    const catalog = await scope.library.catalog();
    const neighbours = neighboursIn(scope, catalog, await scope.library.definitionNames(catalog));
    const check = async (version?: Declaration) =>
      (version && (await kindNamed(object.kind).check?.(version, neighbours))) ?? [];
    const known = new Set((await check(before)).map(({ message }) => message));
    problems = (await check(object)).filter(({ severity, message }) => !severity && !known.has(message));
  }
  if (problems.length === 0) return;
  const reasons = problems.map(({ message }) => `\n  ${message}`).join('');
  throw new PackrunError('invalid', `The object is not valid, so nothing was changed.${reasons}`, {
    problems: problems.map(({ path, message }) => ({ field: path.join('.'), message })),
  });
}

/** JSON Merge Patch. */
function merged(target: Json | undefined, patch: Json): Json {
  if (!isObject(patch)) return patch;
  const result = isObject(target) ? { ...target } : {};
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key];
    else setOwn(result, key, merged(ownValue(result, key), value));
  }
  return result;
}
