import { PackrunError } from '../../base/errors.ts';
import { LOCAL_AGENT, type AgentInfo, type Paging } from '../../commands/agents.ts';
import { addressIn, readRun } from '../common/run-lookup.ts';
import type { Agents, ListedReport, ReportPage } from './client.ts';
import type { AgentsContext } from './context.ts';
import { listReports, readReportPage } from './reports.ts';

export class KnownAgents implements Agents {
  constructor(private readonly context: AgentsContext) {}

  list(address?: string): Promise<AgentInfo[]> {
    const { namespace, broker } = this.context;
    return address === undefined ? broker.registry.all(namespace) : broker.registry.resolve(namespace, address);
  }

  async remove(name: string): Promise<AgentInfo> {
    const { namespace, broker } = this.context;
    const agent = await broker.registry.find(namespace, name);
    if (!agent) throw new PackrunError('not_found', await broker.registry.whyNone(namespace, name));
    if (agent.name === LOCAL_AGENT)
      throw new PackrunError('invalid', 'The agent local is the runtime itself, and stays.');
    await broker.registry.remove(namespace, name);
    return agent;
  }

  async reports(runId: string): Promise<ListedReport[]> {
    await readRun(this.context, runId);
    return listReports(this.context.broker, addressIn(this.context, runId));
  }

  async report(runId: string, id: string, paging: Paging = {}): Promise<ReportPage> {
    const { lines, next, isAtEnd } = await readReportPage(
      this.context.broker,
      addressIn(this.context, runId),
      id,
      paging,
    );
    return { lines, cursor: String(next), hasMore: !isAtEnd };
  }
}
