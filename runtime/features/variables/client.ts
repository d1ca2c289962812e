import type { JsonObject } from '../../base/json.ts';
import type { Row, RowAddress, RowPage, RowQuery, RowWrite } from '../../commands/variables.ts';

export interface VariablesClient {
  get(address: RowAddress): Promise<Row>;
  put(write: RowWrite, idempotencyKey?: string): Promise<Row>;
  increment(increment: RowAddress & { by?: number }, idempotencyKey?: string): Promise<Row>;
  delete(deletion: RowAddress & { all?: boolean }, idempotencyKey?: string): Promise<{ deleted: number }>;
  list(query: RowQuery): Promise<RowPage>;
  /** The run variables that a run sees. */
  ofRun(runId: string): Promise<JsonObject>;
}
