import type { Item, ServerInfo } from '../../platform/ports.ts';
import type { AuditPage, AuditQuery } from '../access/audit-log.ts';

/** Blobs and keys are in base64. The keys are in the clear, and open every secret of the namespace. */
export type BackupEntry = { item: Item } | { blob: string; data: string } | { key: string; data: string };

export interface BackupPage {
  namespace: string;
  entries: BackupEntry[];
  /** Whether its items show one moment. If not, read them again to learn whether any has changed meanwhile. */
  isSnapshot: boolean;
  cursor?: string;
  /** On the last page: what the namespace has lost, and so the backup lacks, each with its remedy. */
  losses?: string[];
  /** On the last page: those that the backup leaves out, where the back end can list them. */
  otherNamespaces?: string[];
}

export interface RestorePage {
  namespace: string;
  /** Names the backup, so that a restore which broke off can be repeated. */
  backupId: string;
  /** Items with a due time wake their runs, so they come last. */
  entries: BackupEntry[];
  isLast: boolean;
}

export interface Finding {
  check: string;
  /** Each with its remedy. None means that the check has passed. */
  faults: string[];
  /** What may be meant so, and fails no check. */
  warnings?: string[];
  /** What it has found to be in order. */
  details?: string[];
}

export interface Diagnosis {
  version: string;
  /** The server's clock. */
  at: string;
  findings: Finding[];
}

/** By default the caller's. Only the deployment's own token reaches another. */
type InNamespace = { namespace?: string };

/** What those who run packrun ask of it, whether it is embedded or remote. */
export interface AdminClient {
  audit(query: AuditQuery & InNamespace): Promise<AuditPage>;
  backup(query: { cursor?: string } & InNamespace): Promise<BackupPage>;
  restore(page: RestorePage): Promise<void>;
  diagnose(query: InNamespace): Promise<Diagnosis>;
  /** Those that share a PostgreSQL database. Other back ends have none. */
  servers(): Promise<ServerInfo[]>;
}
