import type { RunStatus } from '../runs/client.ts';

export interface ListedSchedule {
  name: string;
  target: string;
  /** The cron expression or the interval. */
  when: string;
  timeZone: string;
  paused: boolean;
  nextAt?: string;
  /** Why its next start cannot be worked out. */
  problem?: string;
  /** The last start: its run, or why there was none. A run that has expired has no status. */
  last?: { dueAt: string; runId?: string; status?: RunStatus; error?: string };
}

export interface SchedulesClient {
  list(): Promise<ListedSchedule[]>;
  /** The coming starts, with the offset of the schedule's time zone. */
  next(name: string, query?: { count?: number; after?: string }): Promise<string[]>;
  /** Until it is resumed or installed again. */
  pause(name: string): Promise<void>;
  /** What was due during the pause is not made up for. */
  resume(name: string): Promise<void>;
}
