import type { Needs } from '../common/context.ts';
import type { Declared } from '../objects/declared.ts';

export interface SyncContext extends Needs<'namespace' | 'store' | 'ledger' | 'driver' | 'clock' | 'random' | 'uuid'> {
  declared: Declared;
}
