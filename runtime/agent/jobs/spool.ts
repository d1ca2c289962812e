import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ActionFailure } from '../../../actions/bundle.ts';
import { codeOf } from '../../base/errors.ts';
import type { JobRequest } from '../../commands/agents.ts';

// An agent and the supervisor of its jobs talk through a folder for each job, so that either can outlive the other.

/** A job as an agent gets it. Its secrets are open. */
export type JobSpec = Pick<
  JobRequest,
  'script' | 'shell' | 'interpreter' | 'folder' | 'user' | 'timeoutMs' | 'interactive' | 'maxReportBytes'
> & { env: Record<string, string>; secrets: string[]; resources?: { file: string; base64: string }[] };

export interface JobEnd {
  startedAt: number;
  ms: number;
  returnCode?: number;
  /** It did not start, or was stopped. */
  error?: ActionFailure;
  variables: Record<string, string>;
  lines: number;
  /** Why the report is not whole. */
  reportFault?: string;
}

export interface Prompt {
  /** Counts the prompts of one job. */
  serial: number;
  text: string;
  /** The terminal does not echo what is typed. */
  hidden: boolean;
}

/** Without a text, it is EOF. */
export interface PromptAnswer {
  serial: number;
  text?: string;
  secret?: boolean;
}

interface Notes {
  /** From the agent: enough to talk about the agent task after a restart. */
  /** The agent task, under the name that stored folders have. */
  errand: { format: 1; holder: string; ticket: { token: string; key: string }; heartbeatMs?: number };
  /** The job's supervisor, under the name that stored folders have. */
  keeper: { pid: number; mark: string };
  /** How many whole pages of the report have been stored. */
  pages: number;
  answer: PromptAnswer;
  stop: true;
  /** From the supervisor. */
  prompt: Prompt | null;
  end: JobEnd;
  /** A result that is still to be delivered, encrypted. */
  result: string;
}

export class Spool {
  /** Masked lines in UTF-8. */
  readonly reportFile: string;

  constructor(readonly folder: string) {
    this.reportFile = join(folder, 'report');
  }

  fileOf(name: keyof Notes): string {
    return join(this.folder, `${name}.json`);
  }

  /** A note that a power cut has left empty counts as absent. */
  read<Name extends keyof Notes>(name: Name): Notes[Name] | undefined {
    try {
      return JSON.parse(readFileSync(this.fileOf(name), 'utf8')) as Notes[Name];
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || error instanceof SyntaxError) return undefined;
      throw error;
    }
  }

  write<Name extends keyof Notes>(name: Name, value: Notes[Name]): void {
    const draft = `${this.fileOf(name)}.${process.pid}`;
    writeFileSync(draft, JSON.stringify(value), { mode: 0o600 });
    renameSync(draft, this.fileOf(name));
  }
}
