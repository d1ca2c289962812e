import type { RowAddress } from '../../commands/variables.ts';
import { ofRun, type AuditSubject, type Operations, type Zod } from '../common/operation.ts';
import { count, jsonObject, optionalText } from '../common/schemas.ts';
import type { VariablesClient } from './client.ts';

const scalar = (z: Zod) => z.union([z.string(), z.number(), z.boolean()]);
const columns = (z: Zod) => z.union([scalar(z), z.array(scalar(z))]);
const key = (z: Zod) => optionalText(z).describe('By default "*".');
const row = (z: Zod) => z.object({ key: z.string(), value: scalar(z).nullable(), values: z.array(scalar(z)) });
const aboutRow = (address: RowAddress): AuditSubject => [address.name, address.key];

export const variableOperations: Operations<VariablesClient> = {
  list: {
    id: 'listVariable',
    route: 'GET /v1/variables/{name}',
    role: 'viewer',
    summary: "Read a page of a variable's keys and values",
    args: ['...'],
    query: (z) => z.strictObject({ prefix: optionalText(z), cursor: optionalText(z), limit: count(z, 1000) }),
    answer: (z) => z.object({ items: z.array(row(z)), cursor: optionalText(z) }),
  },
  get: {
    id: 'getVariable',
    route: 'GET /v1/variables/{name}/value',
    role: 'viewer',
    summary: 'Read the values of one key',
    args: ['...'],
    query: (z) => z.strictObject({ key: key(z) }),
    answer: row,
  },
  put: {
    id: 'putVariable',
    route: 'POST /v1/variables/{name}/put',
    role: 'operator',
    summary: 'Set a key, or with "expected" compare and set it',
    args: ['...', 'idempotencyKey'],
    body: (z) =>
      z.strictObject({
        key: key(z),
        value: columns(z),
        column: z.int().optional(),
        expected: columns(z).nullable().optional(),
      }),
    answer: row,
    isKeyed: true,
    audit: aboutRow,
  },
  increment: {
    id: 'incrementVariable',
    route: 'POST /v1/variables/{name}/increment',
    role: 'operator',
    summary: 'Add to the number of a key',
    args: ['...', 'idempotencyKey'],
    body: (z) => z.strictObject({ key: key(z), by: z.number().optional() }),
    answer: row,
    isKeyed: true,
    audit: aboutRow,
  },
  delete: {
    id: 'deleteVariableKey',
    route: 'POST /v1/variables/{name}/delete',
    role: 'operator',
    summary: 'Delete one key, or all',
    args: ['...', 'idempotencyKey'],
    body: (z) => z.strictObject({ key: key(z), all: z.boolean().optional() }),
    answer: (z) => z.object({ deleted: z.int() }),
    isKeyed: true,
    audit: (deletion) => (deletion.all ? [deletion.name, 'all keys'] : aboutRow(deletion)),
  },
  ofRun: {
    id: 'getRunVariables',
    route: 'GET /v1/runs/{id}/variables',
    role: 'viewer',
    summary: 'Read the run variables that a run sees',
    args: ['id'],
    answer: jsonObject,
    concerns: ofRun,
  },
};
