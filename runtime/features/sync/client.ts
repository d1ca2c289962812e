import type { SyncStatus, SyncUse } from '../../commands/sync.ts';

export interface SyncClient {
  list(): Promise<SyncStatus[]>;
  get(name: string): Promise<SyncStatus>;
  apply(name: string, action: string, idempotencyKey?: string): Promise<SyncStatus & { applied: boolean }>;
  set(change: { name: string; state?: string; value?: number }, idempotencyKey?: string): Promise<SyncStatus>;
  attach(runId: string, use: SyncUse, idempotencyKey?: string): Promise<void>;
}
