import type { Json } from '../base/json.ts';
import type { Command, Result } from '../driver/interpreter.ts';
import type { Addressed } from './agents.ts';
import type { HeldLimit } from './flow.ts';
import type { RunSettings } from './settings.ts';

// The commands that every language can issue. Each function gives the part of a command that its handler reads.

/** Error names that handlers reply with. A language maps them to its own. */
export const TIMEOUT = 'Packrun.Timeout';
export const HEARTBEAT_TIMEOUT = 'Packrun.HeartbeatTimeout';

export type ActionInvocation = {
  /** As the definition names it. */
  action: string;
  input: Json;
  /** Both count from the moment that the action starts. */
  timeoutMs?: number;
  heartbeatMs?: number;
  /** It runs under a limit of its own or of its run. */
  isLimited?: boolean;
  /** Each start of the action counts against these, a repeated one too. */
  rateLimits?: HeldLimit[];
  /** Calls `rollback()` instead, for a step that ran with this plan and gave this output. */
  undo?: { plan: string; output: Json };
} & Partial<Addressed>;

export const ACTION_INVOKE = 'action.invoke';
/** Has a handler of its own, so that other actions pay nothing for agents. */
export const ACTION_SEND = 'action.send';
export const RUN_START = 'run.start';

/** Replies with the action's outputs. With `agent`, the action runs there. */
export function invokeAction(invocation: ActionInvocation): Command {
  return { name: invocation.agent === undefined ? ACTION_INVOKE : ACTION_SEND, input: invocation };
}

export function invocationIn({ name, input }: Command): ActionInvocation | undefined {
  return name === ACTION_INVOKE || name === ACTION_SEND ? (input as ActionInvocation | undefined) : undefined;
}

export type ChildStart = {
  target: string;
  input: Json;
  /** The input is all that the caller has. A definition with strict inputs takes those that it declares. */
  isOffer?: true;
  /** Override the target's own. */
  settings?: RunSettings;
};

/** Replies with the child's output or error. */
export function startRun(start: ChildStart): Command {
  return { name: RUN_START, input: start };
}

export type LambdaInvocation = {
  /** A name or an ARN. */
  functionName: string;
  qualifier?: string;
  invocationType?: 'RequestResponse' | 'Event' | 'DryRun';
  clientContext?: string;
  payload?: Json;
  /** In its place, a payload that is JSON already. */
  payloadText?: string;
  /** The answer has the end of the function's log. */
  hasLog?: true;
  /** The role to assume for the call. */
  roleArn?: string;
};

/** With an `invocationType`, as `lambda:invoke` has, it also tells of the HTTP answer. */
export type LambdaAnswer = { StatusCode: number; ExecutedVersion?: string; LogResult?: string; Payload: Json };

/** Replies with a `LambdaAnswer`, or with the function's `errorType` and, as the message, its whole error payload. */
export function invokeLambda(invocation: LambdaInvocation): Command {
  return { name: 'lambda.invoke', input: invocation };
}

export const TIMER_SET = 'timer.set';

/** Replies with `null` at that time. */
export function setTimer(at: number): Command {
  return { name: TIMER_SET, notBefore: at };
}

/** Replies with the signal's payload. A signal that came early was kept. */
export function awaitSignal(signal: string): Command {
  return { name: 'signal.wait', mailbox: signalMailbox(signal) };
}

export function signalMailbox(signal: string): string {
  return `signal:${signal}`;
}

/** A token names its run, so that an answer needs no look-up. */
export function newTaskToken(runId: string, secret: string): string {
  return `${runId}:${secret}`;
}

export function runOfTaskToken(token: string): string {
  return token.split(':', 1)[0] ?? '';
}

/** Replies with the output or error that is sent for the token. */
export function awaitTaskAnswer(token: string): Command {
  return { name: 'token.wait', mailbox: answerMailbox(token) };
}

export function answerMailbox(token: string): string {
  return `answer:${token}`;
}

/** Replies with `null` at the token's next heartbeat. */
export function awaitTaskHeartbeat(token: string): Command {
  return { name: 'token.heartbeat', mailbox: heartbeatMailbox(token) };
}

export function heartbeatMailbox(token: string): string {
  return `heartbeat:${token}`;
}

/** As a target, an action and never a definition of the same name. */
export const ACTION_PREFIX = 'packrun:action:';

/** The commands that no handler carries out, each with the result that it has once it is due. */
export const FIXED_RESULTS: ReadonlyMap<string, Result> = new Map([[TIMER_SET, { output: null }]]);
