import { setTimeout as delay } from 'node:timers/promises';
import type { Json, JsonObject } from '../../runtime/base/json.ts';
import { packagePath } from '../../runtime/base/locations.ts';
import { cli, scratchFolder } from '../harness/support.ts';
import type { Cloud } from './cloud.ts';

// What the scripts and tests that use the offline cloud have in common.

export const PROBE_PACK = packagePath('test/cloud/fixtures/probe');

export interface RunAnswer {
  runId: string;
  status: string;
  output?: Json;
  error?: { name: string; message: string };
}

export function task(action: string, fields: JsonObject = {}): JsonObject {
  return { Type: 'Task', Resource: `packrun:action:${action}`, ...fields };
}

/** A definition of these states, one after the other. */
export function sequence(...states: JsonObject[]): JsonObject {
  return branch('Step', ...states);
}

/** The same, with other names: those of one definition must all differ. */
export function branch(name: string, ...states: JsonObject[]): JsonObject {
  const linked = states.map((state, index) => [
    `${name}${index + 1}`,
    { ...state, ...(index + 1 < states.length ? { Next: `${name}${index + 2}` } : { End: true }) },
  ]);
  return { StartAt: `${name}1`, States: Object.fromEntries(linked) };
}

/** Increments `count` until it is `steps`. */
export function loop(steps: number): JsonObject {
  const again = { Variable: '$.count', NumericLessThan: steps, Next: 'Add' };
  return {
    StartAt: 'Add',
    States: {
      Add: task('Increment', { Next: 'Again' }),
      Again: { Type: 'Choice', Choices: [again], Default: 'Done' },
      Done: { Type: 'Succeed' },
    },
  };
}

export async function install(cloud: Cloud, definitions: Record<string, JsonObject>): Promise<void> {
  const files = Object.entries(definitions).map(([name, body]) => [`${name}.asl.json`, JSON.stringify(body)]);
  const { code, stdout, stderr } = await cli(['install', scratchFolder(Object.fromEntries(files))], { env: cloud.env });
  if (code !== 0) throw new Error(`The definitions were not installed:\n${stdout}${stderr}`);
}

export function startRun(cloud: Cloud, target: string, input: Json, idempotencyKey?: string): Promise<RunAnswer> {
  const headers: Record<string, string> = idempotencyKey ? { 'idempotency-key': idempotencyKey } : {};
  return request(cloud, 'v1/runs', { method: 'POST', body: JSON.stringify({ target, input }) }, headers);
}

export function readRun(cloud: Cloud, runId: string): Promise<RunAnswer> {
  return request(cloud, `v1/runs/${runId}`);
}

export function hasEnded({ status }: RunAnswer): boolean {
  return !['queued', 'running', 'waiting'].includes(status);
}

export async function endOf(cloud: Cloud, runId: string, everyMs = 100): Promise<RunAnswer> {
  for (;;) {
    const run = await readRun(cloud, runId);
    if (hasEnded(run)) return run;
    await delay(everyMs);
  }
}

/** Tries again when the API's function was killed, as any client should. */
async function request(cloud: Cloud, path: string, init?: RequestInit, headers = {}): Promise<RunAnswer> {
  for (let tries = 1; ; tries++) {
    const response = await fetch(cloud.url + path, {
      ...init,
      headers: { authorization: `Bearer ${cloud.token}`, 'content-type': 'application/json', ...headers },
    });
    const text = await response.text();
    if (response.ok) return JSON.parse(text);
    if (response.status !== 500 || tries === 10) throw new Error(`${path} answered ${response.status}: ${text}`);
  }
}
