import { z } from 'zod';
import { PackrunError } from '../base/errors.ts';
import type { Waiting } from '../client/client.ts';
import type { Principal, Role } from '../features/common/principal.ts';
import type { Operations } from '../features/runs/service.ts';

export interface Call<Body, Query> {
  /** Those of the token's namespace. */
  operations: Operations;
  principal: Principal;
  body: Body;
  query: Query;
  param(name: string): string;
  idempotencyKey: string | undefined;
  /** A wait of this many seconds, cut to the server's limit, that ends if the caller hangs up. */
  waiting(seconds: number | undefined): Waiting;
}

/** One route, described once for both the server and its OpenAPI document. */
export interface Route<Body = unknown, Query = unknown> {
  id: string;
  method: 'get' | 'post' | 'delete';
  /** With `{name}` for a parameter. */
  path: string;
  /** The least that its token needs. */
  role: Exclude<Role, 'agent'>;
  /** Whether this request brings something to run, which takes an author. */
  bringsCode?(body: Body): boolean;
  /**
   * The action or definition that it concerns, for a token that is limited to some. Under `/v1/runs/{id}` that is the
   * run's. With `any`, the route sees to the limit itself. Other routes are closed to such a token.
   */
  target?: 'any' | { of(call: Call<Body, Query>): Promise<string> }['of'];
  summary: string;
  body?: z.ZodType<Body>;
  query?: z.ZodType<Query>;
  answer: z.ZodType;
  /** It starts a run: it honours `Idempotency-Key`, and answers 202 while the run has not ended. */
  starts?: boolean;
  /** It honours `Idempotency-Key`. */
  isKeyed?: boolean;
  handle(call: Call<Body, Query>): Promise<object>;
}

export function route<Body, Query>(definition: Route<Body, Query>): Route {
  return definition;
}

/** All that is wrong comes in one error. */
export function parse<T>(schema: z.ZodType<T>, value: unknown, what: string, remedy = ' See /openapi.json.'): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => {
    const field = z.core.toDotPath(path);
    return { field, message: field ? `"${field}": ${message}.` : `${message}.` };
  });
  const reasons = problems.map(({ message }) => message).join(' ');
  throw new PackrunError('invalid', `${what} is not valid. ${reasons}${remedy}`, { problems });
}
