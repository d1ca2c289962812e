import { digestOf } from '../../base/fingerprint.ts';
import type { Needs } from '../common/context.ts';
import type { Place } from '../common/ledger.ts';

export function placeOfSchedule({ namespace }: Needs<'namespace'>, name: string): Place {
  return { namespace, partition: `schedules/${digestOf(name)}`, key: 'state' };
}
