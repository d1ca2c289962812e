import type { ZodType } from 'zod';
import type { Operations, Zod } from '../common/operation.ts';
import { count, inNamespace, optionalText } from '../common/schemas.ts';
import type { AdminClient, BackupEntry } from './client.ts';

const entries = (z: Zod) =>
  z.array(
    z.union([
      z.strictObject({
        item: z.strictObject({
          partition: z.string(),
          key: z.string(),
          value: z.string(),
          version: optionalText(z),
          dueAt: z.number().optional(),
          expiresAt: z.number().optional(),
        }),
      }),
      z.strictObject({ blob: z.string(), data: z.string() }),
      z.strictObject({ key: z.string(), data: z.string() }),
    ]) satisfies ZodType<BackupEntry>,
  );

export const adminOperations: Operations<AdminClient> = {
  audit: {
    id: 'readAuditLog',
    route: 'GET /v1/audit',
    role: 'admin',
    summary: 'List who has changed what, the newest first',
    args: ['...'],
    query: (z) =>
      inNamespace(z).extend({
        user: optionalText(z),
        since: optionalText(z),
        until: optionalText(z),
        cursor: optionalText(z),
        limit: count(z, 1000),
      }),
    answer: (z) =>
      z.object({
        items: z.array(
          z.object({
            at: z.string(),
            user: z.string(),
            operation: z.string(),
            subject: z.string(),
            detail: optionalText(z),
            refused: optionalText(z),
          }),
        ),
        cursor: optionalText(z),
      }),
  },
  diagnose: {
    id: 'diagnose',
    route: 'GET /v1/diagnosis',
    role: 'admin',
    summary: 'Check the back end, and look for runs, schedules, agents and tokens that need attention',
    args: ['...'],
    query: inNamespace,
    answer: (z) =>
      z.object({
        version: z.string(),
        at: z.string(),
        findings: z.array(
          z.object({
            check: z.string(),
            faults: z.array(z.string()),
            warnings: z.array(z.string()).optional(),
            details: z.array(z.string()).optional(),
          }),
        ),
      }),
  },
  servers: {
    id: 'listServers',
    route: 'GET /v1/servers',
    role: 'admin',
    summary: 'List the servers that share a PostgreSQL database, each with its load',
    args: [],
    answer: (z) =>
      z.array(
        z.object({
          id: z.string(),
          host: z.string(),
          pid: z.number(),
          url: optionalText(z),
          version: z.string(),
          status: z.enum(['serving', 'draining', 'lost']),
          startedAt: z.string(),
          lastSeenAt: z.string(),
          workers: z.number(),
          busy: z.number(),
          queued: z.number(),
          clockAheadMs: z.number(),
        }),
      ),
  },
  backup: {
    id: 'readBackup',
    route: 'GET /v1/backup',
    role: 'admin',
    summary: "Read a page of all that a namespace holds, for `packrun backup`. It takes the deployment's own token",
    args: ['...'],
    query: (z) => inNamespace(z).extend({ cursor: optionalText(z) }),
    answer: (z) =>
      z.object({
        namespace: z.string(),
        entries: entries(z),
        isSnapshot: z.boolean(),
        cursor: optionalText(z),
        losses: z.array(z.string()).optional(),
        otherNamespaces: z.array(z.string()).optional(),
      }),
  },
  restore: {
    id: 'restore',
    route: 'POST /v1/restore',
    role: 'admin',
    summary: "Write a page of a backup, for `packrun restore`. It takes the deployment's own token",
    args: ['...'],
    body: (z) =>
      z.strictObject({
        namespace: z.string(),
        backupId: z.string().max(100),
        entries: entries(z),
        isLast: z.boolean(),
      }),
    // The last page ends the restore.
    isRepeatable: ({ isLast }) => !isLast,
    audit: 'none',
  },
};
