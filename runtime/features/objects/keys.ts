import { digestOf } from '../../base/fingerprint.ts';
import type { Place } from '../common/ledger.ts';

export function placeOfObject(namespace: string, kind: string, name: string): Place {
  return { namespace, partition: objectPartition(kind), key: digestOf(name) };
}

/** Below the namespace, as the ledger takes it. */
export const objectPartition = (kind: string) => `objects/${kind}`;
