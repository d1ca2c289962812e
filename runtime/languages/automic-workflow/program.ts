import type { Program as Script } from '../script/program.ts';

/** `HH:MM`, so many days after the day on which the workflow started. */
export type Moment = { time: string; days?: number; zone?: string };

export const COMPARATORS = ['=', '<>', '<', '>', '<=', '>='] as const;

/** Variables in its texts are replaced. */
export type Test =
  { left: string; is: (typeof COMPARATORS)[number]; right: string } | { agent: string; file: string; exists: boolean };

/** Only a postcondition can ask for the status with which its task has ended. */
export type Condition = Test | { status: string };

export type Values = Record<string, string | string[]>;

/** One entry of a task's pre- or postconditions. With `once`, a later look at the preconditions leaves it out. */
export type Rule = { once?: boolean } & (
  | { if: Condition; yes?: Rule[]; no?: Rule[] }
  | { set: string; to: string }
  | { execute: string; values?: Values }
  /** These two end the preconditions. */
  | { run: true }
  | { skip: string }
);

/** `halt` blocks too, and then lets the workflow fail, so that the one above hears of it. */
export const REACTIONS = ['abort', 'block', 'halt', 'skip'] as const;
export type Reaction = (typeof REACTIONS)[number];

export type Loop = { as: string } & ({ array: string } | { variable: string; column?: number });

/** A run of another object that must have ended since the workflow began, or `withinMinutes` before that. */
export type External = { object: string; status?: string; withinMinutes?: number; timeoutMinutes?: number };

/** With none of `object`, `external`, `if` and `each`, it only joins others, as START and END do. */
export type WorkflowTask = {
  name: string;
  object?: string;
  external?: External;
  if?: Test;
  each?: Loop;
  /** `yes` and `no` are the branches of an IF. The body of a FOREACH is `yes`. */
  branch?: 'yes' | 'no';
  /** Without a status, any end will do. */
  after?: { task: string; status?: string }[];
  /** One fitting status is enough. */
  any?: boolean;
  latestStart?: Moment;
  /** For statuses that do not fit, a start that is too late, and an external dependency's timeout. Default: `abort`. */
  else?: Reaction;
  elseStart?: string;
  inactive?: boolean;
  /** Keywords as `CALENDAR:KEYWORD`. */
  calendar?: { match: 'any' | 'all' | 'none'; keywords: string[] };
  earliestStart?: Moment;
  /** Starts an object if the task has not started by then. */
  checkpoint?: Moment & { start: string };
  breakpoint?: boolean;
  preconditions?: Rule[];
  values?: Values;
  inherit?: 'DEFINED' | 'NONE';
  /** If it is `false`, the object's rollback settings do not apply. */
  rollback?: boolean;
  /** What to do when the task itself ends with another status. */
  expect?: { status: string; retries?: number; waitMinutes?: number; start?: string; else?: Reaction };
  postconditions?: Rule[];
};

export interface Workflow {
  /** Its variables, prompts and process script. */
  script: Script;
  tasks: Map<string, WorkflowTask>;
  /** Without the way back to the head of a FOREACH. */
  successors: Map<string, string[]>;
  /** The IF or FOREACH task. */
  head?: WorkflowTask;
  /** From the attribute `TASK_ALARM = STATUS OBJECT`: started whenever a task ends with another status. */
  alarm?: { unless: string; target: string };
  lineOf: (task: string) => number;
}

/** The tasks that must end before this one begins. */
export function predecessorsOf(task: WorkflowTask): string[] {
  return task.each ? [] : [...new Set(task.after?.map((it) => it.task))];
}

export function rulesIn(rules: Rule[] = []): Rule[] {
  return rules.flatMap((rule) => [rule, ...('if' in rule ? [...rulesIn(rule.yes), ...rulesIn(rule.no)] : [])]);
}

/** The objects that a task can start or wait for. */
export function objectsOf(task: WorkflowTask): string[] {
  const rules = rulesIn([...(task.preconditions ?? []), ...(task.postconditions ?? [])]);
  const executed = rules.map((rule) => ('execute' in rule ? rule.execute : undefined));
  const { object, external, elseStart, checkpoint, expect } = task;
  return [object, external?.object, elseStart, checkpoint?.start, expect?.start, ...executed].filter(
    (name) => name !== undefined,
  );
}
