import { z } from 'zod';
import { route } from '../../api/route.ts';
import { definitionRoutes } from '../../api/routes/definitions.ts';
import { installUploads, upload } from '../../automic/import/uploads.ts';
import {
  checkReport,
  definitionFile,
  listedPack,
  listedVersion,
  runtimes,
  target,
  unzip,
  zips,
} from '../runs/schemas.ts';

const delivery = z.strictObject({ definitions: z.array(definitionFile).optional(), packs: zips });

export const libraryRoutes = [
  ...definitionRoutes,
  route({
    id: 'check',
    method: 'post',
    path: '/v1/check',
    role: 'author',
    summary: 'Check packs and definitions, and change nothing',
    body: delivery.extend({ beside: zips }),
    answer: checkReport,
    handle: ({ operations, body }) => operations.check({ ...body, packs: unzip(body.packs) }, unzip(body.beside)),
  }),
  route({
    id: 'install',
    method: 'post',
    path: '/v1/install',
    role: 'author',
    summary: 'Install packs and definitions, unless a diagnostic is an error',
    body: delivery.extend({
      files: z.array(upload).optional().describe('Files of any kind that can be installed, as they are on disk.'),
    }),
    answer: checkReport,
    handle({ operations, body }) {
      const given = { definitions: body.definitions, packs: unzip(body.packs) };
      return body.files ? installUploads(operations, body.files, given) : operations.install(given);
    },
  }),
  route({
    id: 'describeTarget',
    method: 'post',
    path: '/v1/describe',
    role: 'viewer',
    summary: 'Tell what a name would run',
    body: z.strictObject({ target: z.string(), packs: zips, withInput: z.boolean().optional() }),
    bringsCode: ({ packs = [] }) => packs.length > 0,
    target: async ({ operations, body }) => (await operations.describe(body.target)).name,
    answer: target,
    handle: ({ operations, body }) =>
      operations.describe(body.target, unzip(body.packs), { withInput: body.withInput }),
  }),
  route({
    id: 'listActions',
    method: 'get',
    path: '/v1/actions',
    role: 'viewer',
    summary: 'List the actions, each with its manifest',
    answer: z.object({ items: z.array(z.object({ name: z.string(), pack: z.string(), action: z.looseObject({}) })) }),
    handle: async ({ operations }) => ({ items: await operations.listActions() }),
  }),
  route({
    id: 'listPacks',
    method: 'get',
    path: '/v1/packs',
    role: 'viewer',
    summary: 'List the packs',
    answer: z.object({ items: z.array(listedPack) }),
    handle: async ({ operations }) => ({ items: await operations.listPacks() }),
  }),
  route({
    id: 'listPackVersions',
    method: 'get',
    path: '/v1/packs/{name}/versions',
    role: 'viewer',
    summary: 'List the versions of a pack that were installed',
    answer: z.object({ items: z.array(listedVersion) }),
    handle: async (call) => ({ items: await call.operations.packVersions(call.param('name')) }),
  }),
  route({
    id: 'usePackVersion',
    method: 'post',
    path: '/v1/packs/{name}/use',
    role: 'author',
    summary: 'Make an earlier version of a pack the current one',
    body: z.strictObject({ version: z.string() }),
    answer: checkReport,
    handle: (call) => call.operations.usePack(call.param('name'), call.body.version),
  }),
  route({
    id: 'removePack',
    method: 'delete',
    path: '/v1/packs/{name}',
    role: 'author',
    summary: 'Remove a pack. Runs that have started keep it',
    answer: checkReport,
    handle: (call) => call.operations.removePack(call.param('name')),
  }),
  route({
    id: 'getRuntimes',
    method: 'get',
    path: '/v1/stats/{name}',
    role: 'viewer',
    summary: 'Tell how long an action or a definition takes',
    answer: runtimes,
    handle: (call) => call.operations.runtimes(call.param('name')),
  }),
];
