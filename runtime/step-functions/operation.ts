import { z } from 'zod';
import { messageOf } from '../base/errors.ts';
import { isDeeperThan, type Json } from '../base/json.ts';
import { roundingWarning } from '../base/large-numbers.ts';
import type { EngineContext } from '../client/engine-api.ts';
import type { FullClient } from '../client/operations.ts';
import { parseStatesArn, type Account, type StatesArn } from '../commands/state-machine-arns.ts';
import { audited } from '../features/common/audit.ts';
import { demandTarget, type Principal, type Role } from '../features/common/principal.ts';
import { refusal, validationError } from '../features/state-machines/errors.ts';

/** One request, once its caller is known. */
export interface Call {
  operation: string;
  context: EngineContext;
  client: FullClient;
  principal: Principal;
  /** For the ARNs of an answer, where the request has none to go by. */
  account: Account;
  /** How long an answer may take. */
  maxWaitSeconds?: number;
  /** Aborts when the caller hangs up, or the server stops. */
  signal: AbortSignal;
}

export interface Operation {
  role: Role;
  serve(call: Call, body: unknown): Promise<object | void>;
}

export function operation<Shape extends z.ZodRawShape>(
  role: Role,
  shape: Shape,
  serve: (call: Call, request: z.output<z.ZodObject<Shape>>) => Promise<object | void>,
): Operation {
  const schema = z.object(shape);
  return {
    role,
    serve(call, body) {
      const { data, error } = schema.safeParse(body, { reportInput: true });
      if (!error) return serve(call, data);
      const count = `${error.issues.length} validation error${error.issues.length > 1 ? 's' : ''}`;
      throw validationError(`${count} detected: ${error.issues.map(describeIssue).join('; ')}`);
    },
  };
}

const LONGEST_QUOTED = 4000;

function describeIssue(issue: z.core.$ZodIssue): string {
  const { input, path } = issue;
  const field = path.map((part) => (typeof part === 'number' ? `${part + 1}.member` : String(part))).join('.');
  const text = typeof input === 'string' ? input : JSON.stringify(input);
  const value = input === undefined ? ' null' : text.length > LONGEST_QUOTED ? '' : ` '${text}'`;
  return `Value${value} at '${field}' failed to satisfy constraint: Member must ${constraintOf(issue)}`;
}

function constraintOf(issue: z.core.$ZodIssue): string {
  const measure = typeof issue.input === 'number' ? 'value' : 'length';
  if (issue.input === undefined) return 'not be null';
  if (issue.code === 'too_big') return `have ${measure} less than or equal to ${issue.maximum}`;
  if (issue.code === 'too_small') return `have ${measure} greater than or equal to ${issue.minimum}`;
  if (issue.code === 'invalid_value') return `satisfy enum value set: [${issue.values.join(', ')}]`;
  if (issue.code === 'invalid_format') return `satisfy regular expression pattern: ${issue.pattern?.slice(1, -1)}`;
  return issue.code === 'invalid_type' ? `be of the type ${issue.expected}` : `be valid (${issue.message})`;
}

export const ARN = z.string().min(1).max(2000);
export const NAME = z.string().min(1).max(80);
export const DEFINITION = z.string().min(1).max(1_048_576);
export const DESCRIPTION = z.string().max(256).optional();
export const INCLUDED_DATA = z.enum(['ALL_DATA', 'METADATA_ONLY']).optional();

/** The parts that may follow the name, for each type of resource. */
const QUALIFIERS: Record<string, number[]> = {
  stateMachine: [0, 1],
  execution: [1],
  activity: [0],
  mapRun: [1],
};

/** Refuses a token that is limited to other targets than the state machine which the ARN concerns. */
export function arnIn({ principal }: Call, text: string, ...types: string[]): StatesArn {
  const arn = parseStatesArn(text);
  if (!arn) throw refusal('InvalidArn', `Invalid ARN${text.startsWith('arn:') ? '' : ' prefix'}: ${text}`);
  if (!types.includes(arn.type)) throw refusal('InvalidArn', `Resource type not valid in this context: ${arn.type}`);
  if (!QUALIFIERS[arn.type]?.includes(arn.rest.length)) throw refusal('InvalidArn', `Invalid ARN: ${text}`);
  demandTarget(principal, arn.name.split('/', 1)[0]);
  return arn;
}

const DEEPEST = 500;

export function jsonIn(text: string, refuse: (reason: string) => Error): Json {
  let value: Json;
  try {
    value = JSON.parse(text) as Json;
  } catch (error) {
    throw refuse(messageOf(error));
  }
  if (isDeeperThan(value, DEEPEST)) throw refuse(`It is nested more than ${DEEPEST} levels deep`);
  return value;
}

/** An answer here has no place for a warning, so data that would lose digits is refused. */
export function dataIn(text: string, refuse: (reason: string) => Error): Json {
  const value = jsonIn(text, refuse);
  const rounding = roundingWarning(text, 'It');
  if (rounding) throw refuse(rounding.replace('is rounded', 'would be rounded'));
  return value;
}

export function withAudit<T>(call: Call, subject: string, change: () => Promise<T>): Promise<T> {
  return audited(call.context, { operation: `sfn.${call.operation}`, subject }, change);
}

/** Times travel as seconds since the epoch. */
export const dateOf = (time: number | undefined) => (time === undefined ? undefined : time / 1000);
