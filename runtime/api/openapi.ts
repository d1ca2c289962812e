import { z } from 'zod';
import { toSegment } from '../base/path-segments.ts';
import { INVOKE_PATH } from '../features/runs/operations.ts';
import { checkReport, problem, run } from '../features/runs/schemas.ts';
import type { Operations } from '../features/runs/service.ts';
import type { Route } from './route.ts';

const SHARED = new Map<z.ZodType, string>([
  [run, 'Run'],
  [checkReport, 'CheckReport'],
  [problem, 'Problem'],
]);

function jsonSchema(schema: z.ZodType) {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

const referenceTo = (schema: z.ZodType) =>
  SHARED.has(schema) ? { $ref: `#/components/schemas/${SHARED.get(schema)}` } : jsonSchema(schema);

const content = (schema: object, type = 'application/json') => ({ [type]: { schema } });

function describeRoute(
  { id, path, role, summary, body, query, answer, starts, isKeyed }: Route,
  ended: object = referenceTo(answer),
) {
  const parameters = [
    ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string' },
    })),
    ...Object.entries((query && jsonSchema(query).properties) ?? {}).map(([name, schema]) => ({
      name,
      in: 'query',
      schema,
    })),
    ...(starts || isKeyed ? [{ name: 'Idempotency-Key', in: 'header', schema: { type: 'string' } }] : []),
  ];
  return {
    operationId: id,
    summary,
    security: [{ token: [role] }],
    parameters,
    requestBody: body && { content: content(jsonSchema(body)) },
    responses: {
      200: { description: starts ? 'The run has ended, well or not.' : 'Done.', content: content(ended) },
      202: starts && { description: 'The run goes on.', content: content(referenceTo(answer)) },
      default: { description: 'Refused.', content: content(referenceTo(problem), 'application/problem+json') },
    },
  };
}

/** The API's description, with a path of its own for each action that can be run. */
export async function describeApi(routes: Route[], operations: Operations): Promise<object> {
  const paths: Record<string, object> = {
    '/health': {
      get: {
        operationId: 'health',
        summary: 'Tell that the server is up and can commit',
        security: [],
        responses: { 200: { description: 'It can.' }, 503: { description: 'It cannot. The problem says why.' } },
      },
    },
  };
  for (const route of routes) paths[route.path] = { ...paths[route.path], [route.method]: describeRoute(route) };

  const invoke = routes.find(({ path }) => path === INVOKE_PATH)!;
  for (const { name, pack, action } of await operations.listActions()) {
    const path = INVOKE_PATH.replace('{name}', toSegment(name));
    const ended = { allOf: [referenceTo(run), { type: 'object', properties: { output: action.output } }] };
    paths[path] = {
      post: {
        ...describeRoute({ ...invoke, path, id: `invoke.${name}`, summary: action.title ?? name }, ended),
        description: action.description,
        tags: [pack],
        deprecated: action.deprecated === undefined ? undefined : true,
        requestBody: { content: content(action.input) },
      },
    };
  }

  return {
    openapi: '3.1.0',
    info: { title: 'packrun', version: '1' },
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: Object.fromEntries([...SHARED].map(([schema, name]) => [name, jsonSchema(schema)])),
    },
  };
}
