import type { Json, JsonObject } from '../../base/json.ts';
import type { BuiltPack, DefinitionFile, RunStatus } from '../../client/client.ts';
import type { DateChange } from '../../commands/calendars.ts';
import type { Declaration, ObjectWrite } from '../../commands/objects.ts';
import type { Forecast } from '../../commands/statistics.ts';
import type { SyncStatus, SyncUse } from '../../commands/sync.ts';
import type { Row, RowAddress, RowPage, RowQuery, RowWrite } from '../../commands/variables.ts';

// The parts of the client that concern objects. A change that is repeated with the same `idempotencyKey` happens once.

export interface ObjectsClient {
  list(kind?: string): Promise<{ kind: string; name: string; title?: string }[]>;
  get(kind: string, name: string): Promise<Declaration>;
  put(write: ObjectWrite, idempotencyKey?: string): Promise<Declaration>;
  remove(kind: string, name: string, idempotencyKey?: string): Promise<void>;
}

export interface VariablesClient {
  get(address: RowAddress): Promise<Row>;
  put(write: RowWrite, idempotencyKey?: string): Promise<Row>;
  increment(increment: RowAddress & { by?: number }, idempotencyKey?: string): Promise<Row>;
  delete(deletion: RowAddress & { all?: boolean }, idempotencyKey?: string): Promise<{ deleted: number }>;
  list(query: RowQuery): Promise<RowPage>;
  /** The run variables that a run sees. */
  ofRun(runId: string): Promise<JsonObject>;
}

export interface ListedSecret {
  name: string;
  updatedAt: string;
}

/** Nothing reads a secret's value back. */
export interface SecretsClient {
  list(): Promise<ListedSecret[]>;
  set(name: string, value: string): Promise<ListedSecret>;
  remove(name: string): Promise<void>;
}

export interface SyncClient {
  list(): Promise<SyncStatus[]>;
  get(name: string): Promise<SyncStatus>;
  apply(name: string, action: string, idempotencyKey?: string): Promise<SyncStatus & { applied: boolean }>;
  set(change: { name: string; state?: string; value?: number }, idempotencyKey?: string): Promise<SyncStatus>;
  attach(runId: string, use: SyncUse, idempotencyKey?: string): Promise<void>;
}

export interface DateQuery {
  name: string;
  keyword: string;
  /** By default today in UTC, and a year later. */
  from?: string;
  until?: string;
}

export interface CalendarsClient {
  dates(query: DateQuery): Promise<string[]>;
  change(change: DateChange, idempotencyKey?: string): Promise<void>;
  /** Makes a keyword the days of an iCalendar file's events, and creates the calendar if need be. */
  import(name: string, keyword: string, ics: string): Promise<{ dates: string[] }>;
}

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

export interface ForecastRequest {
  target: string | DefinitionFile;
  input?: Json;
  startAt?: string;
  packs?: BuiltPack[];
}

export interface EstimatesClient {
  forecast(request: ForecastRequest): Promise<Forecast>;
  /** Forgets the runtimes of an action or a definition so far. */
  reset(name: string): Promise<void>;
}

export interface ObjectClients {
  readonly objects: ObjectsClient;
  readonly variables: VariablesClient;
  readonly secrets: SecretsClient;
  readonly sync: SyncClient;
  readonly calendars: CalendarsClient;
  readonly schedules: SchedulesClient;
  readonly estimates: EstimatesClient;
}
