import { PackrunError } from '../../base/errors.ts';
import { LOCAL_AGENT, type AgentInfo, type Paging } from '../../commands/agents.ts';
import { addressIn, readRun, type Scope } from '../common/run-lookup.ts';
import { listReports, readReportPage, type ListedReport } from './reports.ts';

export interface ReportPage {
  lines: string[];
  /** Where to go on, now or after the job has printed more. */
  cursor: string;
  hasMore: boolean;
}

export interface Agents {
  /** All agents, or those that an address means. */
  list(address?: string): Promise<AgentInfo[]>;
  /** Forgets an agent, so that it is no longer waited for. One that is running comes back. */
  remove(name: string): Promise<AgentInfo>;
  /** The reports of a run's jobs, in the order of their start. */
  reports(runId: string): Promise<ListedReport[]>;
  report(runId: string, id: string, paging?: Paging): Promise<ReportPage>;
}

export class KnownAgents implements Agents {
  constructor(private readonly scope: Scope) {}

  list(address?: string): Promise<AgentInfo[]> {
    const { namespace, exchange } = this.scope;
    return address === undefined ? exchange.roster.all(namespace) : exchange.roster.resolve(namespace, address);
  }

  async remove(name: string): Promise<AgentInfo> {
    const { namespace, exchange } = this.scope;
    const agent = await exchange.roster.find(namespace, name);
    if (!agent) throw new PackrunError('not_found', await exchange.roster.whyNone(namespace, name));
    if (agent.name === LOCAL_AGENT)
      throw new PackrunError('invalid', 'The agent local is the runtime itself, and stays.');
    await exchange.roster.remove(namespace, name);
    return agent;
  }

  async reports(runId: string): Promise<ListedReport[]> {
    await readRun(this.scope, runId);
    return listReports(this.scope.exchange, addressIn(this.scope, runId));
  }

  async report(runId: string, id: string, paging: Paging = {}): Promise<ReportPage> {
    const { lines, next, isAtEnd } = await readReportPage(
      this.scope.exchange,
      addressIn(this.scope, runId),
      id,
      paging,
    );
    return { lines, cursor: String(next), hasMore: !isAtEnd };
  }
}
