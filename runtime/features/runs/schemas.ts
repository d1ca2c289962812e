import { z } from 'zod';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import type * as client from '../../client/client.ts';
import { RUN_STATUSES } from '../../client/client.ts';
import { ESTIMATE_METHODS } from '../../commands/settings.ts';
import { NODE_KINDS, NODE_STATUSES, type Graph, type Position } from '../../languages/graph.ts';
import { unpackArchive } from '../../packs/archive.ts';

// Data is passed on as it was parsed: a copy would drop a key such as `__proto__`.
export const json = z.unknown() as z.ZodType<Json>;
export const jsonObject = z
  .unknown()
  .refine(isObject, 'Expected an object')
  .meta({ type: 'object' }) as z.ZodType<JsonObject>;

const time = z.string().meta({ format: 'date-time' });
export const count = (most: number) => z.coerce.number().int().min(1).max(most).optional();
export const wait = z.coerce.number().min(0).optional().describe('Seconds to wait for the end of the run.');

const textFile = z.strictObject({ file: z.string().max(4096), text: z.string() });
export const definitionFile = textFile.extend({
  companions: z.array(textFile).optional().describe('The files that it includes.'),
});
export const zips = z.array(z.base64()).optional().describe('Packs, each as its zip in Base64.');

export function unzip(encoded: string[] = []): client.BuiltPack[] {
  return encoded.map((zip) => unpackArchive(Buffer.from(zip, 'base64')));
}

const error = z.object({ name: z.string(), message: z.string() });

const listedRun = z.object({
  runId: z.string(),
  name: z.string(),
  status: z.enum(RUN_STATUSES),
  startedAt: time,
  endedAt: time.optional(),
  parentRunId: z.string().optional(),
  expectedEndAt: time.optional(),
});

const currentStep = z.object({
  step: z.string(),
  attempt: z.int(),
  state: z.enum(['running', 'waiting']),
  until: time.optional(),
  signal: z.string().optional(),
  taskToken: z.string().optional(),
  taskId: z.string().optional(),
  childRunId: z.string().optional(),
  waitsFor: z.enum(['agent', 'sync']).optional(),
});

export const run = listedRun.extend({
  startedBy: z.string().optional(),
  output: json.optional(),
  error: error.optional(),
  warning: z.string().optional().describe('A fault that holds the run up, and is being retried.'),
  returnCode: z.int().optional(),
  report: z.array(z.string()),
  currentSteps: z.array(currentStep),
}) satisfies z.ZodType<client.Run>;

export const runPage = z.object({
  items: z.array(listedRun),
  cursor: z.string().optional(),
}) satisfies z.ZodType<client.RunPage>;

const historyEvent = z.object({
  type: z.string().describe('As in run.started, step.started, step.succeeded, step.failed and run.ended.'),
  at: time,
  cursor: z.string(),
  stepId: z.int().optional(),
  step: z.string().optional(),
  attempt: z.int().optional(),
  action: z.string().optional(),
  agent: z.string().optional(),
  childRunId: z.string().optional(),
  input: json.optional(),
  output: json.optional(),
  error: error.optional(),
  startedAt: time.optional(),
  ms: z.number().optional(),
  returnCode: z.int().optional(),
  log: z.array(z.string()).optional(),
  detail: z.string().optional(),
});

export const historyPage = z.object({
  items: z.array(historyEvent),
  cursor: z.string(),
  hasMore: z.boolean(),
  earlier: z.string().optional(),
});

const text = z.string().optional();
const flag = z.boolean().optional();
const texts = z.array(z.string()).optional();
const line = z.int().optional();

export const graph = z.object({
  nodes: z.array(
    z.object({
      name: z.string(),
      kind: z.enum(NODE_KINDS),
      detail: text,
      within: text,
      isStart: flag,
      line,
      element: text,
    }),
  ),
  edges: z.array(z.object({ from: z.string(), to: z.string(), onError: flag, label: text, elements: texts })),
}) satisfies z.ZodType<Graph>;

export const runDefinition = z.object({
  language: z.string(),
  file: text,
  text,
  graph: graph.optional(),
  estimates: z.array(z.object({ step: z.string(), ms: z.number(), startMs: z.number().optional() })),
}) satisfies z.ZodType<client.RunDefinition>;

export const position = z.object({
  statuses: z.array(z.object({ name: z.string(), status: z.enum(NODE_STATUSES) })).optional(),
  nodes: texts,
  line,
  restartPoints: texts,
}) satisfies z.ZodType<Position>;

const diagnostic = z.object({
  object: z.string(),
  file: z.string(),
  line: z.int(),
  column: z.int(),
  severity: z.enum(['error', 'unsupported', 'warning']),
  code: z.string(),
  message: z.string(),
});

export const checkReport = z.object({
  objects: z.array(z.object({ name: z.string(), kind: z.string() })),
  diagnostics: z.array(diagnostic),
}) satisfies z.ZodType<client.CheckReport>;

export const listedPack = z.object({
  name: z.string(),
  version: z.string(),
  digest: z.string(),
  title: z.string().optional(),
  description: z.string().optional(),
  source: z.enum(['installed', 'built-in']),
  actions: z.array(z.string()),
  workflows: z.array(z.string()),
}) satisfies z.ZodType<client.ListedPack>;

export const listedVersion = z.object({
  version: z.string(),
  digest: z.string(),
  installedAt: time,
  current: z.boolean(),
}) satisfies z.ZodType<client.ListedVersion>;

const kind = z.enum(['action', 'workflow']);
export const target = z.object({
  kind,
  name: z.string(),
  action: jsonObject.optional().describe('Its manifest.'),
  isScript: z.literal(true).optional(),
  input: jsonObject.optional().describe('With `withInput`, the JSON Schema of the variables that a start can set.'),
});

const ms = z.number().optional();
export const runtimes = z.object({
  name: z.string(),
  kind,
  count: z.int(),
  failures: z.int().optional(),
  minMs: ms,
  medianMs: ms,
  meanMs: ms,
  p95Ms: ms,
  maxMs: ms,
  lastAt: time.optional(),
  estimate: z.object({ ms: z.number(), method: z.enum(ESTIMATE_METHODS), runs: z.int() }).optional(),
  recent: z.array(z.object({ endedAt: time, ms: z.number(), estimatedMs: ms })),
}) satisfies z.ZodType<client.Runtimes>;

export const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  code: z.string(),
  problems: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
  diagnostics: z.array(diagnostic).optional(),
});
