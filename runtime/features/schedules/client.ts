import type { Run, RunStatus, Waiting } from '../runs/client.ts';

export interface ListedSchedule {
  name: string;
  target: string;
  /** The cron expression or the interval. */
  when: string;
  timeZone: string;
  paused: boolean;
  nextAt?: string;
  /** Why it cannot start: its target or its calendar is gone. */
  problem?: string;
  /** How many of its last runs have failed in a row, from 2 on. It counts up to 10. */
  failures?: number;
  /** The last start: its run, or why there was none. A run that has expired has no status. */
  last?: { dueAt: string; runId?: string; status?: RunStatus; error?: string };
}

/** Both ends count. A time without an offset is in the schedule's time zone, and `3d` is three days ago. */
export interface BackfillRange {
  from: string;
  /** It includes its minute or day. */
  until: string;
}

export interface ScheduleStartOptions extends Waiting {
  /** A second request with this key gives the first one's run. */
  idempotencyKey?: string;
}

/** Both ends count, and have the forms of a backfill's. */
export interface ForecastRange {
  /** Default: now. */
  from?: string;
  /** Default: 24 hours after `from`. */
  until?: string;
  /** Of the times without an offset, and of the answer. Default: UTC. */
  timeZone?: string;
  /** Only the schedules whose names fit, with `*` and `?`. */
  schedule?: string;
}

export interface ForecastStart {
  schedule: string;
  target: string;
  /** It would start only if its schedule were resumed. */
  paused: boolean;
  dueAt: string;
  /** What the schedule's overlap policy would do to it. */
  overlap?: 'skipped' | 'queued' | 'replaced';
  /** Absent if it is skipped, or if nothing is known of its runtime. */
  expectedEndAt?: string;
  /** The steps of which nothing is known, and which count as 0. */
  unknown: string[];
}

export interface SchedulesForecast {
  from: string;
  until: string;
  /** By due time, and then by name. */
  starts: ForecastStart[];
  /** The latest of their expected ends. */
  expectedEndAt?: string;
  /** The schedules that are due and could not start, or whose days cannot be told. */
  problems: { schedule: string; message: string }[];
}

export interface SchedulesClient {
  list(): Promise<ListedSchedule[]>;
  /** The coming starts, with the offset of the schedule's time zone. */
  next(name: string, query?: { count?: number; after?: string }): Promise<string[]>;
  /** What the schedules would start in a range, the paused ones too, and when it would end. Starts nothing. */
  forecast(range?: ForecastRange): Promise<SchedulesForecast>;
  /** Starts its target now, under its overlap policy, whatever its calendar says and even if it is paused. */
  run(name: string, options?: ScheduleStartOptions): Promise<Run>;
  /**
   * Starts a run for each past due time of the range that has had none. Gives the run that does this, which ends
   * after the last of them, with the counts `due`, `started` and `existing`.
   */
  backfill(name: string, range: BackfillRange, options?: ScheduleStartOptions): Promise<Run>;
  /** Until it is resumed or installed again. An apply keeps the pause. */
  pause(name: string): Promise<void>;
  /** What was due during the pause is not made up for. */
  resume(name: string): Promise<void>;
}
