import { z } from 'zod';
import { route } from '../../api/route.ts';
import { count, jsonObject } from '../runs/schemas.ts';

const scalar = z.union([z.string(), z.number(), z.boolean()]);
const columns = z.union([scalar, z.array(scalar)]);
const key = z.string().optional().describe('By default "*".');
const row = z.object({ key: z.string(), value: scalar.nullable(), values: z.array(scalar) });
const secret = z.object({ name: z.string(), updatedAt: z.string() });

export const variableRoutes = [
  route({
    id: 'listVariable',
    method: 'get',
    path: '/v1/variables/{name}',
    role: 'viewer',
    summary: "Read a page of a variable's keys and values",
    query: z.strictObject({ prefix: z.string().optional(), cursor: z.string().optional(), limit: count(1000) }),
    answer: z.object({ items: z.array(row), cursor: z.string().optional() }),
    handle: (call) => call.operations.variables.list({ name: call.param('name'), ...call.query }),
  }),
  route({
    id: 'getVariable',
    method: 'get',
    path: '/v1/variables/{name}/value',
    role: 'viewer',
    summary: 'Read the values of one key',
    query: z.strictObject({ key }),
    answer: row,
    handle: (call) => call.operations.variables.get({ name: call.param('name'), ...call.query }),
  }),
  route({
    id: 'putVariable',
    method: 'post',
    path: '/v1/variables/{name}/put',
    role: 'operator',
    summary: 'Set a key, or with "expected" compare and set it',
    isKeyed: true,
    body: z.strictObject({ key, value: columns, column: z.int().optional(), expected: columns.nullable().optional() }),
    answer: row,
    handle: (call) => call.operations.variables.put({ name: call.param('name'), ...call.body }, call.idempotencyKey),
  }),
  route({
    id: 'incrementVariable',
    method: 'post',
    path: '/v1/variables/{name}/increment',
    role: 'operator',
    summary: 'Add to the number of a key',
    isKeyed: true,
    body: z.strictObject({ key, by: z.number().optional() }),
    answer: row,
    handle: (call) =>
      call.operations.variables.increment({ name: call.param('name'), ...call.body }, call.idempotencyKey),
  }),
  route({
    id: 'deleteVariableKey',
    method: 'post',
    path: '/v1/variables/{name}/delete',
    role: 'operator',
    summary: 'Delete one key, or all',
    isKeyed: true,
    body: z.strictObject({ key, all: z.boolean().optional() }),
    answer: z.object({ deleted: z.int() }),
    handle: (call) => call.operations.variables.delete({ name: call.param('name'), ...call.body }, call.idempotencyKey),
  }),
  route({
    id: 'getRunVariables',
    method: 'get',
    path: '/v1/runs/{id}/variables',
    role: 'viewer',
    summary: 'Read the run variables that a run sees',
    answer: jsonObject,
    handle: (call) => call.operations.variables.ofRun(call.param('id')),
  }),
  route({
    id: 'listSecrets',
    method: 'get',
    path: '/v1/secrets',
    role: 'viewer',
    summary: 'List the names of the secrets',
    answer: z.object({ items: z.array(secret) }),
    handle: async ({ operations }) => ({ items: await operations.secrets.list() }),
  }),
  route({
    id: 'setSecret',
    method: 'post',
    path: '/v1/secrets/{name}',
    role: 'author',
    summary: 'Set a secret. Nothing reads its value back',
    body: z.strictObject({ value: z.string() }),
    answer: secret,
    handle: (call) => call.operations.secrets.set(call.param('name'), call.body.value),
  }),
  route({
    id: 'removeSecret',
    method: 'delete',
    path: '/v1/secrets/{name}',
    role: 'author',
    summary: 'Remove a secret',
    answer: z.object({}),
    handle: (call) => call.operations.secrets.remove(call.param('name')).then(() => ({})),
  }),
];
