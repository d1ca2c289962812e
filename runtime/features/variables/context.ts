import type { Needs } from '../common/context.ts';
import type { Declared } from '../objects/declared.ts';

export interface VariablesContext extends Needs<'namespace' | 'ledger' | 'driver' | 'clock' | 'settings'> {
  declared: Declared;
}
