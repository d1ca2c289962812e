import { z } from 'zod';
import { route, type Call, type Route } from '../../api/route.ts';
import type { Engine } from '../../compose/engine.ts';
import type { AuditPage } from '../access/audit-log.ts';
import { count } from '../runs/schemas.ts';
import type { BackupEntry } from './backups.ts';
import type { Diagnosis } from './doctor.ts';
import { upkeepOf } from './service.ts';

const text = z.string();
const optional = text.optional();
const inNamespace = z.strictObject({ namespace: optional });

const auditPage = z.object({
  items: z.array(
    z.object({ at: text, user: text, operation: text, subject: text, detail: optional, refused: optional }),
  ),
  cursor: optional,
}) satisfies z.ZodType<AuditPage>;

const time = z.number().optional();
const entries = z.array(
  z.union([
    z.strictObject({
      item: z.strictObject({
        partition: text,
        key: text,
        value: text,
        version: optional,
        dueAt: time,
        expiresAt: time,
      }),
    }),
    z.strictObject({ blob: text, data: text }),
    z.strictObject({ key: text, data: text }),
  ]) satisfies z.ZodType<BackupEntry>,
);

const diagnosis = z.object({
  version: text,
  at: text,
  findings: z.array(z.object({ check: text, faults: z.array(text) })),
}) satisfies z.ZodType<Diagnosis>;

export function upkeepRoutes(engine: Engine): Route[] {
  const upkeep = ({ principal }: Pick<Call<unknown, unknown>, 'principal'>) =>
    upkeepOf(engine, principal.namespace, principal);
  return [
    route({
      id: 'readAuditLog',
      method: 'get',
      path: '/v1/audit',
      role: 'admin',
      summary: 'List who has changed what, the newest first',
      query: inNamespace.extend({
        user: optional,
        since: optional,
        until: optional,
        cursor: optional,
        limit: count(1000),
      }),
      answer: auditPage,
      handle: (call) => upkeep(call).audit(call.query),
    }),
    route({
      id: 'diagnose',
      method: 'get',
      path: '/v1/diagnosis',
      role: 'admin',
      summary: 'Check the back end, and look for runs, schedules, agents and tokens that need attention',
      query: inNamespace,
      answer: diagnosis,
      handle: (call) => upkeep(call).diagnose(call.query),
    }),
    route({
      id: 'readBackup',
      method: 'get',
      path: '/v1/backup',
      role: 'admin',
      summary: "Read a page of all that a namespace holds, for `packrun backup`. It takes the deployment's own token",
      query: inNamespace.extend({ cursor: optional }),
      answer: z.object({
        namespace: text,
        entries,
        isSnapshot: z.boolean(),
        cursor: optional,
        losses: z.array(text).optional(),
        otherNamespaces: z.array(text).optional(),
      }),
      handle: (call) => upkeep(call).backup(call.query),
    }),
    route({
      id: 'restore',
      method: 'post',
      path: '/v1/restore',
      role: 'admin',
      summary: "Write a page of a backup, for `packrun restore`. It takes the deployment's own token",
      body: z.strictObject({ namespace: text, backupId: text.max(100), entries, isLast: z.boolean() }),
      answer: z.object({}),
      handle: (call) =>
        upkeep(call)
          .restore(call.body)
          .then(() => ({})),
    }),
  ];
}
