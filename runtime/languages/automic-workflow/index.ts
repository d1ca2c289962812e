import type { Diagnostic } from '../../base/diagnostics.ts';
import type { JsonObject } from '../../base/json.ts';
import type { Outcome, RunEvent, Turn } from '../../driver/interpreter.ts';
import { stepLimit } from '../backlog.ts';
import type { Language, Surroundings } from '../language.ts';
import type { Outline, OutlineStep } from '../outline.ts';
import { checkScript } from '../script/check.ts';
import { compileScript, lackingIn, scriptLanguage } from '../script/index.ts';
import { layoutOf } from '../script/program.ts';
import { TASK_KEY, type Registers } from '../script/run/machine.ts';
import { advanceScript } from '../script/run/runner.ts';
import { startInputsOf } from '../script/start-inputs.ts';
import { CHECKPOINT_KEY, passCheckpoint, setCheckpoints } from './checkpoints.ts';
import { compileWorkflow, split, WORKFLOW_SUFFIX } from './compile.ts';
import { restart, skip, taskNamed } from './control.ts';
import { Flow, OUTPUT_TAG, RESTART_TAG, VARIABLES_TAG } from './flow.ts';
import { objectsOf, predecessorsOf, type Workflow } from './program.ts';
import { changeFlow, flowOf, RESTART_MAILBOX, SCRIPT_KEY, type RestartRequest } from './state.ts';

/** Automic's workflows: a script, and then a graph of tasks that each start an object. */
export const automicWorkflow: Language<Workflow> = {
  language: 'automic-workflow',
  suffixes: [WORKFLOW_SUFFIX],
  compile: compileWorkflow,
  check,
  outline,
  lacking: (source) => lackingIn(source, () => compileScript(source, split(source).object)),
  unblock: (workflow, variables, from) => ({
    mailbox: RESTART_MAILBOX,
    output: { variables, ...(from !== undefined && { from: taskNamed(workflow, from) }) },
  }),
  actionsOf: ({ script }) => scriptLanguage.actionsOf(script),
  layoutOf: ({ script, tasks }) => [layoutOf(script), [...tasks.keys()].sort()],
  typeOf: () => 'JOBP',
  inputsOf: ({ script }) => startInputsOf(script),
  advance(workflow, event, turn) {
    if (flowOf(turn.cells)) return advanceTasks(new Flow(workflow, turn), event);
    const progress = advanceScript(workflow.script, event, turn, SCRIPT_KEY);
    const proceed = (outcome: Outcome | undefined) => outcome && afterScript(workflow, outcome, event, turn);
    return progress instanceof Promise ? progress.then(proceed) : proceed(progress);
  },
};

function afterScript(workflow: Workflow, outcome: Outcome, event: RunEvent, turn: Turn): void {
  const hasStopped = turn.cells.get<Registers>(`${SCRIPT_KEY}script`)!.pc <= workflow.script.workAt;
  if (outcome.status !== 'succeeded' || hasStopped) return turn.finish(outcome);
  changeFlow(turn.cells, { format: 1, active: 0, held: [] });
  const flow = new Flow(workflow, turn);
  setCheckpoints(flow);
  flow.consider(workflow.tasks.keys());
  flow.settle(stepLimit(event, turn));
}

function advanceTasks(flow: Flow, event: RunEvent): void {
  const { turn } = flow;
  if (event.type === 'restart') restart(flow, event, true);
  if (event.type === 'skip') skip(flow, event.step, event.stopped);
  if (event.type === 'reply') {
    const { tag, result } = event;
    if (typeof tag !== 'string') return;
    if (tag.startsWith(TASK_KEY)) flow.take(tag.slice(TASK_KEY.length, -1), event);
    else if (tag.startsWith(CHECKPOINT_KEY)) passCheckpoint(flow, tag.slice(CHECKPOINT_KEY.length, -1), event);
    else if ('error' in result) return turn.finish({ status: 'failed', error: result.error });
    else if (tag === OUTPUT_TAG) return flow.succeed(result.output as JsonObject);
    else if (tag === RESTART_TAG) {
      changeFlow(turn.cells, { restartListener: undefined });
      restart(flow, result.output as RestartRequest, false);
    } else if (tag === VARIABLES_TAG) {
      changeFlow(turn.cells, { isBusy: undefined });
      flow.consider(flow.workflow.tasks.keys());
    }
  }
  flow.settle(stepLimit(event, turn));
}

function check(workflow: Workflow, surroundings: Surroundings): Diagnostic[] {
  const { name: object, file } = workflow.script.object;
  const unknown = [...workflow.tasks.values()].flatMap((task) =>
    objectsOf(task)
      .filter((name) => !surroundings.hasDefinition(name) && !surroundings.hasDefinition(name.toUpperCase()))
      .map((name): Diagnostic => {
        const message = `There is no action or definition named "${name}". Install it before the task ${task.name} runs.`;
        return {
          object,
          file,
          line: workflow.lineOf(task.name),
          column: 1,
          severity: 'warning',
          code: 'unknown-definition',
          message,
        };
      }),
  );
  return [...checkScript(workflow.script, surroundings), ...unknown];
}

/** A loop counts once: what follows it comes after its last tasks. */
function outline({ tasks, successors, head }: Workflow): Outline {
  const all = [...tasks.values()];
  const afterLoop = head?.each ? successors.get(head.name)!.filter((name) => tasks.get(name)!.branch !== 'yes') : [];
  const steps = all.map(({ name, object, inactive, branch }): [string, OutlineStep] => {
    const own = successors.get(name)!;
    const next = own.length === 0 && branch === 'yes' ? afterLoop : own;
    return [name, object === undefined ? { next, ms: 0 } : { next, child: object, ...(inactive && { ms: 0 }) }];
  });
  const roots = all.filter((task) => predecessorsOf(task).length === 0).map(({ name }) => name);
  return { start: '', steps: new Map([['', { next: roots, ms: 0 }], ...steps]) };
}
