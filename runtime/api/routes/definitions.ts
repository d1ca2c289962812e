import { z } from 'zod';
import type { ListedDefinition } from '../../features/definitions/editing.ts';
import { checkReport, definitionFile, graph } from '../../features/runs/schemas.ts';
import { route } from '../route.ts';

const listedDefinition = z.object({
  name: z.string(),
  file: z.string(),
  language: z.string(),
  version: z.string(),
  pack: z.string().optional(),
}) satisfies z.ZodType<ListedDefinition>;

export const definitionRoutes = [
  route({
    id: 'listDefinitions',
    method: 'get',
    path: '/v1/definitions',
    role: 'viewer',
    summary: 'List the definitions, those of packs included',
    answer: z.object({ items: z.array(listedDefinition) }),
    handle: async ({ operations }) => ({ items: await operations.definitions.list() }),
  }),
  route({
    id: 'getDefinition',
    method: 'get',
    path: '/v1/definitions/{name}',
    role: 'viewer',
    summary: "Read a definition's text and version",
    answer: listedDefinition.extend({ text: z.string() }),
    handle: (call) => call.operations.definitions.get(call.param('name')),
  }),
  route({
    id: 'saveDefinition',
    method: 'post',
    path: '/v1/definitions',
    role: 'author',
    summary: 'Install one definition, unless it has an error or someone else has saved first',
    body: definitionFile.omit({ companions: true }).extend({
      replaces: z.string().nullable().describe('The version that was read, or null for a new name.'),
    }),
    answer: checkReport.extend({ version: z.string().optional() }),
    handle: ({ operations, body }) => operations.definitions.save(body, body.replaces),
  }),
  route({
    id: 'drawDefinition',
    method: 'post',
    path: '/v1/graph',
    role: 'viewer',
    summary: "Give the graph of a definition's text. Runs and stores nothing",
    body: definitionFile,
    answer: z.object({ graph: graph.optional() }),
    handle: ({ operations, body }) => operations.definitions.draw(body),
  }),
];
