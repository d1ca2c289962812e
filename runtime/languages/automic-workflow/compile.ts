import type { Diagnostic } from '../../base/diagnostics.ts';
import type { Json } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { Source } from '../../driver/interpreter.ts';
import type { LinkedSource } from '../language.ts';
import { compileScript } from '../script/index.ts';
import { LINE_BREAK, readObject, type ScriptObject } from '../script/object.ts';
import { predecessorsOf, type WorkflowTask, type Workflow } from './program.ts';
import { problemOfTask } from './shape.ts';
import { STATUS_NAMES } from './statuses.ts';

export const WORKFLOW_SUFFIX = '.jobp';
/** What comes before this line is written as in a `.uc4` file. Each line after it is one task, as JSON. */
export const TASKS_HEADING = '!packrun tasks';

type Complain = (line: number, code: string, message: string) => void;

export function split(source: Source): { object: ScriptObject; lines: string[]; headingAt: number } {
  const lines = source.text.split(LINE_BREAK);
  const found = lines.findIndex((line) => line.trimEnd().toLowerCase() === TASKS_HEADING);
  const headingAt = found < 0 ? lines.length : found;
  const object = { ...readObject({ ...source, text: lines.slice(0, headingAt).join('\n') }), type: 'JOBP' };
  return { object, lines, headingAt };
}

export function compileWorkflow(source: LinkedSource): { program?: Workflow; diagnostics: Diagnostic[] } {
  const { object, lines, headingAt } = split(source);
  const { program: script, diagnostics } = compileScript(source, object);
  const complain: Complain = (line, code, message) =>
    void diagnostics.push({
      object: source.name,
      file: source.file,
      line,
      column: 1,
      severity: 'error',
      code,
      message,
    });
  if (headingAt === lines.length)
    complain(1, 'syntax', `A workflow has a line "${TASKS_HEADING}", and then its tasks.`);

  const tasks = new Map<string, WorkflowTask>();
  const places = new Map<string, number>();
  for (let at = headingAt + 1; at < lines.length; at++) {
    const task = /^\s*(!|$)/.test(lines[at]!) ? undefined : readTask(lines[at]!);
    if (typeof task === 'string') complain(at + 1, 'invalid-task', task);
    else if (task && tasks.has(task.name))
      complain(at + 1, 'invalid-task', `Two tasks are named "${task.name}". Rename one.`);
    else if (task) {
      tasks.set(task.name, task);
      places.set(task.name, at + 1);
    }
  }
  const [unless, target] = object.attributes.TASK_ALARM?.split(/\s+/) ?? [];
  const alarm = unless && target && STATUS_NAMES.includes(unless) ? { unless, target } : undefined;
  if (unless !== undefined && !alarm) complain(1, 'directive', 'Write TASK_ALARM = STATUS OBJECT, as in ANY_OK ALERT.');
  const lineOf = (task: string) => places.get(task) ?? 1;
  const isSound = () => diagnostics.every(({ severity }) => severity !== 'error');
  const successors = isSound() && connect(tasks, (task, message) => complain(lineOf(task), 'invalid-graph', message));
  const head = [...tasks.values()].find((task) => task.if ?? task.each);
  return {
    program: script && successors && isSound() ? { script, tasks, successors, head, alarm, lineOf } : undefined,
    diagnostics,
  };
}

function readTask(line: string): WorkflowTask | string {
  let value: Json;
  try {
    value = JSON.parse(line) as Json;
  } catch {
    return 'This is not valid JSON. Write each task as one object on one line.';
  }
  return problemOfTask(value) ?? (value as WorkflowTask);
}

function connect(
  tasks: Map<string, WorkflowTask>,
  complain: (task: string, message: string) => void,
): Map<string, string[]> {
  const successors = new Map([...tasks.keys()].map((name) => [name, [] as string[]]));
  const heads = [...tasks.values()].filter((task) => task.if ?? task.each);
  for (const task of tasks.values()) {
    const { name, branch } = task;
    for (const { task: before } of task.after ?? []) {
      if (!tasks.has(before))
        complain(name, `${name} follows "${before}", which is no task.${didYouMean(before, tasks.keys())}`);
    }
    for (const before of predecessorsOf(task)) successors.get(before)?.push(name);
    if ([task.object, task.external, task.if, task.each].filter(Boolean).length > 1)
      complain(name, 'Give only one of "object", "external", "if" and "each".');
    if (heads.indexOf(task) > 0)
      complain(name, 'A workflow has one IF or FOREACH. Put this one in a workflow of its own.');
    if (branch && (heads.length === 0 || predecessorsOf(task).length === 0))
      complain(name, `${name} is in a branch, and must follow an IF or a FOREACH.`);
  }

  const waiting = new Map(
    [...tasks.values()].map((it) => [it.name, predecessorsOf(it).filter((name) => tasks.has(name)).length]),
  );
  const reached = [...tasks.keys()].filter((name) => waiting.get(name) === 0);
  for (const name of reached) {
    for (const next of successors.get(name)!)
      if (waiting.set(next, waiting.get(next)! - 1).get(next) === 0) reached.push(next);
  }
  const stuck = [...tasks.keys()].filter((name) => waiting.get(name)! > 0);
  if (stuck[0])
    complain(
      stuck[0],
      `These tasks wait for each other, or behind such tasks: ${stuck.slice(0, 10).join(', ')}. Break the cycle.`,
    );
  return successors;
}
