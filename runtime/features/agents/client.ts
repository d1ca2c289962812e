import type { AgentInfo, Paging } from '../../commands/agents.ts';

export interface ListedReport {
  id: string;
  step?: string;
  /** Absent where any one of several agents may have taken the job. */
  agent?: string;
}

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
