import type { ActionHost } from '../../hosts/host.ts';
import type { AgentsContext } from '../agents/context.ts';
import type { Needs } from '../common/context.ts';
import type { SchedulesContext } from '../schedules/context.ts';

export interface AdminContext extends SchedulesContext, AgentsContext, Needs<'keys' | 'inventory' | 'cluster'> {
  host: Pick<ActionHost, 'validate' | 'hasLost'>;
  /** The same caller in another namespace. */
  inNamespace: (namespace: string) => AdminContext;
}
