import type * as commands from '../commands/agents.ts';
import type { Ticket } from '../hosts/attempts/protocol.ts';
import type { Assignment } from '../hosts/host.ts';
import type { JobSpec, Prompt, PromptAnswer } from './jobs/spool.ts';

// What passes between the API and an agent, beside the protocol of attempts. Agents are upgraded late: add to it, and
// never change it.

export const AGENT_PATH = '/v1/agent';
/** Carries an agent task's ticket on the routes that also need the agent's own token. */
export const TICKET_HEADER = 'Packrun-Ticket';

export const AGENT_NAME = /^[A-Za-z0-9_][\w.-]{0,79}$/;

/** Page `n` of a report starts at `n` times this. Only the last may be shorter, and it is replaced as it grows. */
export const PAGE_BYTES = 2 ** 20;

/** An agent describes itself this often. */
export const HELLO_MS = 60_000;

/** Where a poll cannot be held open, an idle agent asks this often. That decides what it costs. */
export const IDLE_POLL_MS = 10_000;

/**
 * An older offer is void. The record that would refuse its claim is kept for only a day after its run, so the work could
 * be done a second time.
 */
export const OFFER_LIFE_MS = 6 * 3_600_000;

type Unaddressed<Request> = Omit<Request, keyof commands.Addressed>;

export type SentFile = {
  path: string;
  /** Below the folder that was named. */
  segments: string[];
  bytes: number;
  sha256: string;
  mode: number;
  /** Changes when the file is changed or replaced. */
  stamp: string;
};

/** The files lie one after the other in the pages of the agent task that sent them. */
export type Shipment = { files: SentFile[]; isSingle: boolean };

export type FileWork =
  | ({ kind: 'read' } & Unaddressed<commands.FileRead>)
  | ({ kind: 'write' } & Unaddressed<commands.FileWrite>)
  | ({ kind: 'list' } & Unaddressed<commands.FileSelection> & commands.Paging)
  | ({ kind: 'measure' } & Unaddressed<commands.FileSelection>)
  | ({ kind: 'send' } & Unaddressed<commands.FileSelection>)
  | { kind: 'receive'; request: commands.TransferRequest; shipment: Shipment; sentBy: number }
  | { kind: 'remove'; files: SentFile[] };

export type Work = { kind: 'job'; job: JobSpec } | { kind: 'action'; assignment: Assignment } | FileWork;

/** Work that is offered to some agents. The one that claims its attempt carries it out. */
export interface Offer {
  /** Names the attempt, in a form that is safe as a file name. */
  key: string;
  ticket: Omit<Ticket, 'url'>;
  /** The longest pause between heartbeats. */
  heartbeatMs: number;
  /** An earlier try may have done some of it. */
  isRepeat?: boolean;
  /** The `Work`, encrypted with the ticket's key. Without it, it is the agent task's blob `work`. */
  work?: string;
}

export type AgentFacts = Omit<commands.AgentInfo, 'name' | 'system' | 'online' | 'lastSeenAt'>;

/** Files that an agent looks out for, on behalf of an event. */
export interface Watch {
  event: string;
  path: string;
  recursive?: boolean;
  stableMs: number;
}

export interface Poll {
  name: string;
  facts?: AgentFacts;
  /** It takes no more work. */
  leaving?: boolean;
  /** The offers that it has claimed, or failed to claim, since the last poll. */
  settled: string[];
  /** How many more it can take. */
  room: number;
  /** The checksum of the watches that it knows. */
  watching?: string;
}

export interface PollAnswer {
  offers: Offer[];
  /** How long an idle agent should pause. It is 0 where the poll itself waits for work. */
  idleMs: number;
  /** Set when they have changed. */
  watches?: { checksum: string; items: Watch[] };
}

export interface Arrival {
  name: string;
  event: string;
  file: commands.FileEntry;
}

/** How whoever carries out an agent task talks about it. */
export interface Channel {
  claim(holder: string): Promise<boolean>;
  /** False means stop. */
  heartbeat(holder: string): Promise<boolean>;
  /** Delivers the encrypted `Execution`. */
  report(holder: string, encrypted: Buffer): Promise<void>;
  putPage(page: number, data: Uint8Array): Promise<void>;
  /** A page of another attempt of the same command. Its bytes are valid until the next call. */
  getPage(attempt: number, page: number): Promise<Uint8Array | undefined>;
  /** Shows a prompt to operators, or with `null` takes it away. Gives its answer once there is one. */
  prompt(prompt: Prompt | null): Promise<PromptAnswer | undefined>;
}

/** A holder's name tells which agent it is. */
export const holderName = (agent: string, random: string) => `${agent}--${random}`;
export const agentOfHolder = (holder: string) => holder.slice(0, holder.lastIndexOf('--'));

/** The embedded runtime as an agent. It is given its work by the driver that holds the command. */
export interface LocalAgent {
  facts(): AgentFacts;
  /** Starts the agent task, or goes on with it after another process. With an abort, a job is left running. */
  carryOut(task: AgentTask, channel: Channel, leaving: AbortSignal): Promise<void>;
  cancel(key: string, channel: Channel): Promise<void>;
}

/** Without `heartbeatMs`, it needs no heartbeats. */
export type AgentTask = Pick<Offer, 'key' | 'ticket' | 'isRepeat'> & { heartbeatMs?: number; work: Work };
