import type { Json } from '../base/json.ts';
import type { Command } from '../driver/interpreter.ts';

// The commands that concern agents: jobs, their reports, files and events. Every language can issue them.

/** Error names that their handlers reply with, beside `Packrun.Timeout` and `Packrun.Lost`. */
export const NO_SUCH_AGENT = 'Packrun.NoSuchAgent';
export const AGENT_UNAVAILABLE = 'Packrun.AgentUnavailable';
export const JOB_FAILED = 'Packrun.JobFailed';
export const JOB_NOT_STARTED = 'Packrun.JobNotStarted';
export const NO_SUCH_REPORT = 'Packrun.NoSuchReport';
export const NO_SUCH_FILE = 'Packrun.NoSuchFile';
export const FILE_ERROR = 'Packrun.FileError';

export const JOB_RUN = 'job.run';
export const REPORT_READ = 'report.read';
export const FILE_READ = 'file.read';
export const FILE_WRITE = 'file.write';
export const FILE_LIST = 'file.list';
export const FILE_MEASURE = 'file.measure';
export const FILE_TRANSFER = 'file.transfer';
export const AGENT_LIST = 'agent.list';
export const EVENT_PUBLISH = 'event.publish';

/** The embedded runtime itself. */
export const LOCAL_AGENT = 'local';

export type Addressed = {
  /**
   * `NAME` (an agent or else a group), `NODE/CAPABILITY/NAME` with `*` for any part, `capability:NAME`, `group:NAME`
   * (any one of it) or `all:NAME` (each of a group). Case does not matter. With `all:`, the output is
   * `{ agents: { NAME: output } }`, and the command fails if any agent does.
   */
  agent: string;
  /** How long to wait for an agent that is offline or busy. Default: ten minutes. */
  waitMs?: number;
  /** How long an agent that has begun may be silent before the step fails as lost. Default: 15 minutes. */
  lostAfterMs?: number;
};

export const SHELLS = ['sh', 'bash', 'powershell', 'cmd'] as const;

/** In the script of a job, the agent replaces this with the folder of the job's resources, and a separator. */
export const RESOURCES_FOLDER = '{{packrun-resources}}';

export type JobRequest = Addressed & {
  script: string;
  /** Default: `sh`, or `cmd` on Windows. */
  shell?: (typeof SHELLS)[number];
  /** In place of a shell: a program and its arguments, to which the script's file is added. */
  interpreter?: string[];
  /** What is not a text is passed as JSON. Secrets are opened for the agent, and masked in the report. */
  env?: Record<string, Json>;
  /** The names in `env` whose values are secret from here on. */
  secretEnv?: string[];
  /** Default: an empty folder that is removed afterwards. */
  folder?: string;
  /** Installed files that are sent along, by their checksums. */
  resources?: { file: string; sha256: string }[];
  /** The login to run as. */
  user?: string;
  timeoutMs?: number;
  /** A higher return code fails with `Packrun.JobFailed`. Without it, every return code is an output. */
  maxReturnCode?: number;
  /** A prompt that has no automatic answer goes to an operator, in place of getting EOF. */
  interactive?: boolean;
  /** Lowers the cap on the stored report. */
  maxReportBytes?: number;
  /** Keeps the report's last lines out of the run's own report. */
  quiet?: boolean;
};

/** Names a stored report. Without `id`, that of the run's last job. */
export type ReportHandle = { runId: string; id?: string };

export type JobResult = {
  agent: string;
  returnCode: number;
  /** What the script wrote to the file `$PACKRUN_VARIABLES`, as `NAME=value` lines. */
  variables: Record<string, string>;
  report: ReportHandle & { bytes: number; lines: number };
};

/** Runs a script at most once. Replies with a `JobResult`, and sets the reply's `returnCode`. */
export function runJob(request: JobRequest): Command {
  return { name: JOB_RUN, input: request };
}

export type Paging = {
  /** From the page before. */
  cursor?: string;
  /** The most lines. Default: 10,000. A page also ends at about 1 MB. */
  limit?: number;
  /** Keeps only the lines that match as a whole, with `*` and `?`, in any case. */
  filter?: string;
};

/** Without a cursor, it is the last. A page may be empty and still have one. */
export type LinePage = { lines: string[]; cursor?: string };

/** Replies with a `LinePage`. */
export function readReport(request: Paging & { report: ReportHandle }): Command {
  return { name: REPORT_READ, input: request };
}

export type FileRead = Addressed &
  Paging & {
    path: string;
    /** Default: by the byte-order mark, or else UTF-8, with Windows-1252 for a line that is not. */
    encoding?: string;
  };

/** Replies with a `LinePage` and the `agent` that read it, which is the one to ask for the next page. */
export function readFile(request: FileRead): Command {
  return { name: FILE_READ, input: request };
}

export type FileWrite = Addressed & {
  path: string;
  text: string;
  /** Default: `replace`, which is atomic. `create` fails if the file exists. */
  mode?: 'replace' | 'append' | 'create';
  /** Default: UTF-8. */
  encoding?: string;
};

/** Replies with `{ agent, path, bytes }`. */
export function writeFile(request: FileWrite): Command {
  return { name: FILE_WRITE, input: request };
}

export type FileSelection = Addressed & {
  /** A file, a folder (all that is in it), or a folder and a name with `*` and `?`. */
  path: string;
  /** Looks in the folders below too. */
  recursive?: boolean;
};

export type FileEntry = { path: string; bytes: number; modifiedAt: string };
export type FilePage = { agent: string; files: FileEntry[]; cursor?: string };

/** Replies with a `FilePage`, ordered by path. Where nothing matches, it is empty. */
export function listFiles(request: FileSelection & Pick<Paging, 'cursor' | 'limit'>): Command {
  return { name: FILE_LIST, input: request };
}

export type FileFacts = {
  agent: string;
  /** Whether the path names or matches anything. */
  exists: boolean;
  files: number;
  folders: number;
  /** The sum of the files' sizes. */
  bytes: number;
  /** Of the file system that holds the path. Absent if its folder does not exist. */
  disk?: { totalBytes: number; freeBytes: number };
};

/** Replies with `FileFacts`. */
export function measureFiles(request: FileSelection): Command {
  return { name: FILE_MEASURE, input: request };
}

export type TransferRequest = Pick<Addressed, 'waitMs' | 'lostAfterMs'> & {
  from: { agent: string; path: string; recursive?: boolean; encoding?: string };
  /** The path is a folder if it ends in a separator, or if the source is a folder or has wildcards. */
  to: { agent: string; path: string; encoding?: string; lineEnding?: 'lf' | 'crlf' };
  /** Converts encoding and line endings. Implied by naming either; line endings default to the target's own. */
  text?: boolean;
  /** Default: `fail`. */
  ifExists?: 'fail' | 'replace' | 'skip';
  /** Deletes each source file once its copy is in place. */
  move?: boolean;
};

export type TransferResult = {
  agent: string;
  /** The checksum is that of the file as it was written. */
  files: { from: string; to: string; bytes: number; sha256: string; skipped?: true }[];
};

/** Replies with a `TransferResult`, or with `Packrun.NoSuchFile` if nothing matches. */
export function transferFiles(request: TransferRequest): Command {
  return { name: FILE_TRANSFER, input: request };
}

export type AgentInfo = {
  name: string;
  /** The machine. Default: its host name. */
  node: string;
  capabilities: string[];
  groups: string[];
  /** As Node names them: `linux`, `darwin`, `win32`; `x64`, `arm64`. */
  platform: string;
  arch: string;
  version: string;
  /** Without a separator at its end. */
  temporaryFolder: string;
  /** It may use the runtime's internal operations. */
  system: boolean;
  online: boolean;
  lastSeenAt: string;
};

/** Replies with the `AgentInfo[]` of all agents, or of those that an address means. It is empty for an unknown one. */
export function listAgents(request: { agent?: string } = {}): Command {
  return { name: AGENT_LIST, input: request };
}
