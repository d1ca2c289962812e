import type { Json } from '../../runtime/base/json.ts';

export interface Server {
  url: string;
  token: string;
}

export interface DescribedRoute {
  id: string;
  method: string;
  path: string;
  summary: string;
  role: string;
  query: string[];
  isKeyed: boolean;
  body?: Json;
  answer?: Json;
}

type Content = { content?: Record<string, { schema: Json }> };

interface Operation {
  operationId: string;
  summary: string;
  security: { token: string[] }[];
  parameters?: { name: string; in: string }[];
  requestBody?: Content;
  responses: Record<string, Content>;
}

/** The routes of a server's own description, less the path that each action has to itself. */
export async function describedRoutes({ url, token }: Server): Promise<DescribedRoute[]> {
  const response = await fetch(`${url}openapi.json`, { headers: { authorization: `Bearer ${token}` } });
  const { paths } = (await response.json()) as { paths: Record<string, Record<string, Operation>> };
  const schemaOf = (part?: Content) => part?.content?.['application/json']?.schema;
  return Object.entries(paths)
    .flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
    )
    .filter(({ operationId }) => !operationId.startsWith('invoke.'))
    .map(({ path, method, operationId, summary, security, parameters = [], requestBody, responses }) => ({
      id: operationId,
      method: method.toUpperCase(),
      path,
      summary,
      role: security[0]?.token[0] ?? 'anyone',
      query: parameters.flatMap((parameter) => (parameter.in === 'query' ? parameter.name : [])),
      isKeyed: parameters.some(({ name }) => name === 'Idempotency-Key'),
      body: schemaOf(requestBody),
      answer: schemaOf(responses[200]),
    }));
}

export async function apiReference(server: Server): Promise<string> {
  const rows = (await describedRoutes(server)).map(({ method, path, query, role, summary, isKeyed }) => {
    const names = query.map((name) => `\`${name}\``).join(', ');
    return `| \`${method} ${path}\` | ${role} | ${summary} | ${names} | ${isKeyed ? 'yes' : ''} |`;
  });
  return [
    '# Routes',
    '',
    'Generated from the code by `npm run docs`. `GET /openapi.json` has the bodies and answers, and [API](api.md) the conventions.',
    '',
    '| Route | Least role | Does | Query | `Idempotency-Key` |',
    '| --- | --- | --- | --- | --- |',
    ...rows,
    '',
  ].join('\n');
}
