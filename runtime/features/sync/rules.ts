import { PackrunError } from '../../base/errors.ts';
import { ownValue } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { SyncRule, SyncSpec } from '../../commands/sync.ts';

export type SyncObject = SyncSpec & { name: string };

export interface Position {
  state: string;
  value: number;
}

/** With its preset spelt out. */
export function rulesOf({ mutex, semaphore, states, state, value = 0, actions = {} }: SyncSpec) {
  const places = mutex ? 1 : semaphore;
  if (places === undefined) {
    const all = states ?? ['READY'];
    return { states: all, actions, initial: { state: state ?? all[0]!, value } };
  }
  const preset: Record<string, SyncRule[]> = {
    acquire: [
      { when: { below: places - 1 }, add: 1, state: 'FREE' },
      { when: { below: places }, add: 1, state: 'FULL' },
    ],
    release: [
      { when: { above: places }, add: -1 },
      { when: { above: 0 }, add: -1, state: 'FREE' },
    ],
  };
  return { states: ['FREE', 'FULL'], actions: preset, initial: { state: 'FREE', value: 0 } };
}

/** A sentence that says so, if the object has no such state or action. */
export function lacks(object: SyncObject, what: 'state' | 'action', name: string): string | undefined {
  const { states, actions } = rulesOf(object);
  const known = what === 'state' ? states : Object.keys(actions);
  if (known.includes(name)) return undefined;
  const hint = didYouMean(name, known) || ` It has ${known.join(', ') || 'none'}.`;
  return `The sync object "${object.name}" has no ${what} "${name}".${hint}`;
}

export function expectKnown(object: SyncObject, what: 'state' | 'action', name: string | undefined): void {
  const problem = name !== undefined && lacks(object, what, name);
  if (problem) throw new PackrunError('invalid', problem);
}

/** Where an action leads, or nothing if it is not possible. The value never goes below 0. */
export function outcomeOf(object: SyncSpec, action: string, { state, value }: Position): Position | undefined {
  for (const { when = {}, ...change } of [ownValue(rulesOf(object).actions, action) ?? []].flat()) {
    const { below = Infinity, above = -Infinity, equals = value } = when;
    const next = { state: change.state ?? state, value: (change.value ?? value) + (change.add ?? 0) };
    if ((when.state ?? state) === state && value < below && value > above && value === equals && next.value >= 0)
      return next;
  }
  return undefined;
}
