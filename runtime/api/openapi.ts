import { z } from 'zod';
import { toSegment } from '../base/path-segments.ts';
import type { Client } from '../client/client.ts';
import { definitionSignatures, type NamedSignature } from '../client/signatures.ts';
import { EVENT_STREAM, PATH_PARAMETER } from '../client/wire.ts';
import type { SchemaOf } from '../features/common/operation.ts';
import { diagnostic } from '../features/common/schemas.ts';
import { checkReport } from '../features/definitions/schemas.ts';
import { run } from '../features/runs/schemas.ts';
import { FOLLOW_RUN, ROUTES, type Route } from './routes.ts';
import { signInPaths } from './sign-in-routes.ts';

const problem = () =>
  z.object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    detail: z.string(),
    code: z.string(),
    problems: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
    diagnostics: z.array(diagnostic(z)).optional(),
  });

const SHARED = new Map<SchemaOf | undefined, string>([
  [run, 'Run'],
  [checkReport, 'CheckReport'],
  [problem, 'Problem'],
]);

function jsonSchema(schema: z.ZodType) {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

const referenceTo = (schema: SchemaOf | undefined) => ({ $ref: `#/components/schemas/${SHARED.get(schema)}` });

const content = (schema: object, type = 'application/json') => ({ [type]: { schema } });

function describeRoute({ operation, body, query, answer }: Route, ended?: object) {
  const { id, path, role, summary, starts, isKeyed } = operation;
  const answered = SHARED.has(operation.answer) ? referenceTo(operation.answer) : jsonSchema(answer);
  const parameters = [
    ...[...path.matchAll(PATH_PARAMETER)].map(([, name]) => ({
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
    ...(isKeyed ? [{ name: 'Idempotency-Key', in: 'header', schema: { type: 'string' } }] : []),
  ];
  return {
    operationId: id,
    summary,
    security: [{ token: [role] }],
    parameters,
    requestBody: body && { content: content(jsonSchema(body)) },
    responses: {
      200: { description: starts ? 'The run has ended, well or not.' : 'Done.', content: content(ended ?? answered) },
      202: starts && { description: 'The run goes on.', content: content(answered) },
      default: { description: 'Refused.', content: content(referenceTo(problem), 'application/problem+json') },
    },
  };
}

function describeStream(route: Route) {
  const { parameters, responses, ...described } = describeRoute(route);
  const description =
    'Each event of the history is a message with its cursor as "id" and its JSON as "data". The message "end" follows ' +
    "the run's last event. If the stream ends without it, ask again with the last id.";
  return {
    ...described,
    parameters: [...parameters, { name: 'Last-Event-ID', in: 'header', schema: { type: 'string' } }],
    responses: {
      200: { description, content: content({ type: 'string' }, EVENT_STREAM) },
      204: { description: 'The run has ended, and has no event after the cursor.' },
      default: responses.default,
    },
  };
}

/** One form for each definition with strict inputs, and one for all other targets. */
function startBody({ body }: Route, strict: NamedSignature[]): object {
  const general = jsonSchema(body!);
  const variant = (title: string, properties: object, required: string[] = []) => ({
    ...general,
    title,
    properties: { ...general.properties, ...properties },
    required: [...(general.required ?? []), ...required],
  });
  const otherTargets = { allOf: [general.properties!.target, { not: { enum: strict.map(({ name }) => name) } }] };
  return {
    oneOf: [
      ...strict.map(({ name, input }) =>
        variant(name, { target: { const: name }, input }, input!.required.length > 0 ? ['input'] : []),
      ),
      variant('Any other target', { target: otherTargets }),
    ],
  };
}

/** The API's description, with a path of its own for each action that can be run. */
export async function describeApi(client: Client): Promise<object> {
  const paths: Record<string, object> = {
    '/health': {
      get: {
        operationId: 'health',
        summary: 'Tell that the server is up and can commit',
        security: [],
        responses: { 200: { description: 'It can.' }, 503: { description: 'It cannot. The problem says why.' } },
      },
    },
    '/ready': {
      get: {
        operationId: 'ready',
        summary: 'Tell a load balancer whether to send this server requests',
        security: [],
        responses: {
          200: { description: 'It takes work.' },
          503: { description: 'It does not. The problem says why.' },
        },
      },
    },
    ...signInPaths(),
  };
  for (const route of ROUTES) {
    const { path, method } = route.operation;
    const describe = route.operation === FOLLOW_RUN ? describeStream : describeRoute;
    paths[path] = { ...paths[path], [method.toLowerCase()]: describe(route) };
  }

  const start = ROUTES.find(({ operation }) => operation.id === 'startRun')!;
  const strict = (await definitionSignatures(client)).filter(({ input }) => input);
  if (strict.length > 0) {
    const post = { ...describeRoute(start), requestBody: { content: content(startBody(start, strict)) } };
    paths[start.operation.path] = { ...paths[start.operation.path], post };
  }

  const invoke = ROUTES.find(({ operation }) => operation.id === 'invokeAction')!;
  for (const { name, pack, action } of await client.listActions()) {
    const path = invoke.operation.path.replace('{name}', toSegment(name));
    const ended = { allOf: [referenceTo(run), { type: 'object', properties: { output: action.output } }] };
    paths[path] = {
      post: {
        ...describeRoute(
          { ...invoke, operation: { ...invoke.operation, path, id: `invoke.${name}`, summary: action.title ?? name } },
          ended,
        ),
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
      schemas: Object.fromEntries([...SHARED].map(([schema, name]) => [name, jsonSchema(schema!(z))])),
    },
  };
}
