import { hashOf } from '../../base/fingerprint.ts';
import { DAY_MS } from '../../driver/settings.ts';
import type { DefinitionsContext } from './context.ts';
import { numberPartition } from './keys.ts';

// Automic's scripts and clients know runs and objects by number. A number is drawn when it is first asked for, from
// a series that depends only on the name. So there is no counter to contend for, and asking twice gives the same.

export type Numbered = 'run' | 'object';

/** Above every error number that a function gives in place of a run's, and within 31 bits. */
const [LEAST, MOST] = [1_000_000, 2 ** 31 - 1];

/** A run's number outlasts a run that takes this long. */
const LONGEST_RUN_MS = 400 * DAY_MS;

const KEY = 'v1';

export async function numberOf(
  { namespace, store, clock, settings }: DefinitionsContext,
  kind: Numbered,
  name: string,
): Promise<number> {
  const expiresAt = kind === 'run' ? expiryOfNotes(clock.now(), settings.retentionMs) : undefined;
  for (let draw = 0; ; draw++) {
    const number = LEAST + (parseInt(hashOf(`${draw} ${name}`).slice(0, 12), 16) % (MOST - LEAST));
    const partition = numberPartition(namespace, kind, number);
    const owner = async () => (await store.get(partition, KEY))?.value;
    const item = { partition, key: KEY, value: name, expiresAt };
    const known = (await owner()) ?? ((await store.put(item, 'absent')) ? name : await owner());
    if (known === name) return number;
  }
}

export async function nameOfNumber(
  context: DefinitionsContext,
  kind: Numbered,
  number: number,
): Promise<string | undefined> {
  if (!Number.isInteger(number) || number < LEAST || number > MOST) return undefined;
  return (await context.store.get(numberPartition(context.namespace, kind, number), KEY))?.value;
}

/** When the store may forget what is kept about a run, beside it. */
export function expiryOfNotes(now: number, retentionMs: number): number {
  return Math.min(now + LONGEST_RUN_MS + retentionMs, Number.MAX_SAFE_INTEGER);
}
