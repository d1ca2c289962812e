import { firstArgument, ofRun, type Operations, type Zod } from '../common/operation.ts';
import { count, optionalText } from '../common/schemas.ts';
import type { Agents } from './client.ts';

const agent = (z: Zod) =>
  z.object({
    name: z.string(),
    node: z.string(),
    capabilities: z.array(z.string()),
    groups: z.array(z.string()),
    platform: z.string(),
    arch: z.string(),
    version: z.string(),
    temporaryFolder: z.string(),
    system: z.boolean(),
    online: z.boolean(),
    lastSeenAt: z.string(),
  });

export const agentOperations: Operations<Agents> = {
  list: {
    id: 'listAgents',
    route: 'GET /v1/agents',
    role: 'viewer',
    summary: 'List the agents, or those that an address means',
    args: ['address'],
    query: (z) => z.strictObject({ address: optionalText(z) }),
    items: agent,
  },
  remove: {
    id: 'removeAgent',
    route: 'DELETE /v1/agents/{name}',
    role: 'admin',
    summary: 'Forget an agent, so that no step waits for it',
    args: ['name'],
    answer: agent,
    audit: firstArgument,
  },
  reports: {
    id: 'listReports',
    route: 'GET /v1/runs/{id}/reports',
    role: 'viewer',
    summary: "List the reports of a run's jobs",
    args: ['id'],
    items: (z) => z.object({ id: z.string(), step: optionalText(z), agent: optionalText(z) }),
    concerns: ofRun,
  },
  report: {
    id: 'readReport',
    route: 'GET /v1/runs/{id}/reports/{report}',
    role: 'viewer',
    summary: "Read a page of a job's report, also while the job runs",
    args: ['id', 'report', '...'],
    query: (z) =>
      z.strictObject({ cursor: optionalText(z), limit: count(z, 100_000), filter: z.string().max(1000).optional() }),
    answer: (z) => z.object({ lines: z.array(z.string()), cursor: z.string(), hasMore: z.boolean() }),
    concerns: ofRun,
  },
};
