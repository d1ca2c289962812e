import type { Needs } from '../common/context.ts';

export type FlowContext = Needs<'namespace' | 'store' | 'driver' | 'clock' | 'cluster'>;
