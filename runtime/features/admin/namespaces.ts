import { PackrunError } from '../../base/errors.ts';
import { rootKeysOf } from '../../platform/root-key.ts';
import { StoredTokens } from '../access/tokens.ts';
import type { Scope } from '../common/run-lookup.ts';
import { declaring } from '../objects/on-demand.ts';
import { runListPartitions } from '../runs/run-list.ts';

export type ScopeOf = (namespace: string) => Scope;

/** Whether it has runs, packs, definitions, objects or secrets. */
export async function holdsWork({ namespace, driver, library, declared }: Scope): Promise<boolean> {
  const { store } = driver.context.platform;
  const partitions = [
    rootKeysOf(namespace),
    library.packs.partition,
    library.definitions.partition,
    ...runListPartitions(namespace),
  ];
  const hasAny = async (lists: Promise<unknown[]>[]) => (await Promise.all(lists)).some((list) => list.length > 0);
  if (await hasAny(partitions.map((partition) => store.range(partition, { limit: 1 })))) return true;
  return hasAny((await declaring()).KIND_NAMES.map((kind) => declared.list(kind)));
}

/** An audit log alone does not count: a refused request leaves one. */
async function exists(scope: Scope): Promise<boolean> {
  return (await holdsWork(scope)) || (await new StoredTokens(scope).list()).length > 0;
}

/** None for a caller who may not know of them, or on a back end that cannot list them. */
export async function otherNamespaces({ namespace, caller, driver }: Scope, scopeOf: ScopeOf): Promise<string[]> {
  const names = (caller.isRoot && (await driver.context.platform.inventory?.namespaces?.())) || [];
  const others: string[] = [];
  for (const name of names) if (name !== namespace && (await exists(scopeOf(name)))) others.push(name);
  return others;
}

/** Nothing creates a namespace but its use, so a mistyped one looks like an empty one. */
export async function demandNamespace(scope: Scope, scopeOf: ScopeOf): Promise<void> {
  if (await exists(scope)) return;
  const others = await otherNamespaces(scope, scopeOf);
  const remedy =
    others.length > 0
      ? `Give --namespace one of those in use: ${others.join(', ')}.`
      : 'Check --namespace, and PACKRUN_HOME or PACKRUN_URL.';
  throw new PackrunError('not_found', `The namespace ${scope.namespace} holds nothing. ${remedy}`);
}
