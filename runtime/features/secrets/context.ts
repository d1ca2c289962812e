import type { Needs } from '../common/context.ts';
import type { Declared } from '../objects/declared.ts';
import type { Sealer } from './sealer.ts';

export interface SecretsContext extends Needs<'namespace' | 'store' | 'clock'> {
  sealer: Sealer;
  declared: Declared;
}
