import type { ZodType } from 'zod';
import { NODE_KINDS, type Graph } from '../../languages/graph.ts';
import type { Zod } from '../common/operation.ts';
import { diagnostic, jsonObject, optionalText, time } from '../common/schemas.ts';
import { WAYS, type CheckReport, type ListedPack, type ListedVersion } from './client.ts';

const textFile = (z: Zod) => z.strictObject({ file: z.string().max(4096), text: z.string() });

export const definitionFile = (z: Zod) =>
  textFile(z).extend({
    companions: z.array(textFile(z)).optional().describe('The files that it includes.'),
  });

const flag = (z: Zod) => z.boolean().optional();

export const texts = (z: Zod) => z.array(z.string()).optional();

export const line = (z: Zod) => z.int().optional();

export const graph = (z: Zod) =>
  z.object({
    nodes: z.array(
      z.object({
        name: z.string(),
        kind: z.enum(NODE_KINDS),
        detail: optionalText(z),
        within: optionalText(z),
        isStart: flag(z),
        repeats: flag(z),
        line: line(z),
        element: optionalText(z),
      }),
    ),
    edges: z.array(
      z.object({ from: z.string(), to: z.string(), onError: flag(z), label: optionalText(z), elements: texts(z) }),
    ),
  }) satisfies ZodType<Graph>;

export const checkReport = (z: Zod) =>
  z.object({
    objects: z.array(z.object({ name: z.string(), kind: z.string() })),
    diagnostics: z.array(diagnostic(z)),
  }) satisfies ZodType<CheckReport>;

export const listedPack = (z: Zod) =>
  z.object({
    name: z.string(),
    version: z.string(),
    digest: z.string(),
    title: z.string().optional(),
    description: z.string().optional(),
    source: z.enum(['installed', 'built-in']),
    actions: z.array(z.string()),
    workflows: z.array(z.string()),
  }) satisfies ZodType<ListedPack>;

export const listedVersion = (z: Zod) =>
  z.object({
    version: z.string(),
    digest: z.string(),
    installedAt: time(z),
    current: z.boolean(),
  }) satisfies ZodType<ListedVersion>;

export const kind = (z: Zod) => z.enum(['action', 'workflow']);

export const target = (z: Zod) =>
  z.object({
    kind: kind(z),
    name: z.string(),
    action: jsonObject(z).optional().describe('Its manifest.'),
    isScript: z.literal(true).optional(),
    input: jsonObject(z)
      .optional()
      .describe('The JSON Schema of its inputs. Unless it is strict, only with `withInput`.'),
    isStrict: z.literal(true).optional().describe('It refuses an input that does not fit.'),
    output: jsonObject(z).optional(),
    description: z.string().optional(),
  });

export const listedDefinition = (z: Zod) =>
  z.object({
    name: z.string(),
    file: z.string(),
    language: z.string(),
    version: z.string(),
    pack: optionalText(z),
    shadows: optionalText(z),
    by: optionalText(z),
    at: time(z).optional(),
  });

export const definitionVersion = (z: Zod) =>
  z.object({
    number: z.int(),
    version: optionalText(z),
    by: optionalText(z),
    at: time(z).optional(),
    way: z.enum(WAYS).optional(),
  });

export const replacement = (z: Zod) =>
  z.object({
    name: z.string(),
    number: z.int(),
    version: z.string(),
    by: z.string(),
    at: time(z),
    diff: optionalText(z),
  });
