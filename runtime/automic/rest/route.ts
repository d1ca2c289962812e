import type { z } from 'zod';
import { PackrunError } from '../../base/errors.ts';
import type { Client } from '../../client/client.ts';
import type { EngineContext } from '../../client/engine-api.ts';
import { rootOf } from '../../driver/records.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import { demandTarget, type Principal } from '../../features/common/principal.ts';
import { readRun } from '../../features/common/run-lookup.ts';
import { nameOfNumber } from '../../features/definitions/numbers.ts';

export interface AutomicCall {
  client: number;
  principal: Principal;
  /** Both are those of the client's namespace. */
  within: EngineContext;
  operations: Client;
  param(name: string): string;
  query<T>(schema: z.ZodType<T>): T;
  body<T>(schema: z.ZodType<T>): Promise<T>;
}

export interface AutomicRoute {
  method: 'GET' | 'POST';
  /** Below `/ae/api/v1/{client}`. */
  path: string;
  role: 'viewer' | 'operator' | 'author';
  handle(call: AutomicCall): Promise<object>;
}

/** Automic's numbers for errors, which its clients test for. */
export const ERROR_NUMBERS = {
  privilege: 9,
  invalidRequest: 45_106,
  executionOption: 45_114,
  notExecutable: 45_115,
  notFound: 45_212,
  noAuthorization: 45_229,
} as const;

export type NumberedError = PackrunError & { automic?: keyof typeof ERROR_NUMBERS };

export function invalid(automic: keyof typeof ERROR_NUMBERS, message: string): NumberedError {
  return Object.assign(new PackrunError('invalid', message), { automic });
}

/** The run that the path names by its number, if the token may see it. */
export async function runOf(call: AutomicCall, number = call.param('run_id')): Promise<RunSummary> {
  const { within, principal } = call;
  const runId = await nameOfNumber(within, 'run', /^\d+$/.test(number) ? Number(number) : NaN);
  const run = runId === undefined ? undefined : await within.driver.read({ namespace: within.namespace, runId });
  if (!run) throw new PackrunError('not_found', `Client ${call.client} has no run ${number}; it may have expired.`);
  if (principal.targets) demandTarget(principal, (await readRun(within, rootOf(run.runId))).meta.name);
  return run;
}

export const listOf = (data: object[], hasmore = false) => ({ total: data.length, hasmore, data });

export const timeOf = (time: number | undefined) =>
  time === undefined ? undefined : new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');

/** Automic's type for what is none of its own objects. */
export function typeOf({ type, language }: { type?: string; language: string }): string {
  return type ?? (['states', 'bpmn'].includes(language) ? 'JOBP' : 'JOBS');
}
