import type { Needs } from '../common/context.ts';
import type { Broker } from './broker.ts';

export interface AgentsContext extends Needs<'namespace' | 'driver'> {
  broker: Broker;
}
