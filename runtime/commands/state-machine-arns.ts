import type { TrialRequest } from './execution-events.ts';

// The names by which Step Functions knows a definition and a run.

/** packrun keeps no regions or accounts apart. It only repeats those that a caller has used. */
export interface Account {
  region: string;
  account: string;
}

export const DEFAULT_ACCOUNT: Account = { region: 'us-east-1', account: '123456789012' };

export interface StatesArn extends Account {
  /** `stateMachine`, `execution`, `express`, `activity` or `mapRun`. */
  type: string;
  /** Of the state machine or the activity. */
  name: string;
  /** What follows it: a version or an alias, or the name of an execution. */
  rest: string[];
}

/** Also reads the `arn:packrun:` form, which the context object of other runs holds. */
export function parseStatesArn(arn: string): StatesArn | undefined {
  const [scheme, partition, service, region, account, type, name, ...rest] = arn.split(':');
  if (scheme !== 'arn' || !partition || service !== 'states' || !region || !account || !type || !name) return undefined;
  return { region, account, type, name, rest };
}

function partitionOf(region: string): string {
  return region.startsWith('cn-') ? 'aws-cn' : region.startsWith('us-gov-') ? 'aws-us-gov' : 'aws';
}

export function statesArn({ region, account }: Account, type: string, ...names: string[]): string {
  return ['arn', partitionOf(region), 'states', region, account, type, ...names].join(':');
}

export const stateMachineArn = (account: Account, machine: string) => statesArn(account, 'stateMachine', machine);

/** A run that was given no name of an execution has its id as that. */
export const executionArn = (account: Account, machine: string, name: string) =>
  statesArn(account, 'execution', machine, name);

/** The `context` of a run that was started as an execution. Unless it is an express one, it records AWS's events. */
export type ExecutionContext = {
  region: string;
  account: string;
  /** The execution's name. */
  name: string;
  roleArn?: string;
  /** The number of the version, and the alias, that it was started through. */
  version?: number;
  alias?: string;
  revisionId?: string;
  /** An express execution's ARN ends with this. */
  expressId?: string;
  traceHeader?: string;
  trial?: TrialRequest;
};

export function arnOfExecution(machine: string, context: ExecutionContext): string {
  const { name, expressId } = context;
  return expressId ? statesArn(context, 'express', machine, name, expressId) : executionArn(context, machine, name);
}
