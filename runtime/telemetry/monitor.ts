import type { Dispatch } from '../driver/handler.ts';
import type { RunObserver } from '../driver/settings.ts';

export interface ServedRequest {
  method: string;
  /** The route's pattern. A path may hold a secret, as a task's link does. */
  route: string;
  status: number;
  startedAt: number;
  ms: number;
  address?: string;
  namespace?: string;
  user?: string;
  /** The W3C trace contexts that the caller sent, and that the request was given. */
  callerTraceparent?: string;
  traceparent?: string;
}

/** Turns what happens into logs, metrics or traces. It never throws, and nothing depends on it. */
export interface Monitor extends RunObserver {
  served?(request: ServedRequest): void;
  /** A fault of the platform or of packrun that the process has outlived. */
  faulted?(): void;
  /** Sends off what it has gathered, before the process ends or is frozen. */
  flush?(): Promise<void>;
  /** The trace context for a request whose caller has sent this one. */
  traceparentOfRequest?: (caller: string | undefined) => string;
  traceparentOfAttempt?: (dispatch: Dispatch, attempt: number) => string;
}
