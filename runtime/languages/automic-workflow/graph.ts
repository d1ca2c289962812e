import type { Drawing, NodeStatus } from '../graph.ts';
import { restartPointsOf } from '../script/run/runner.ts';
import { automicWorkflow } from './index.ts';
import type { Workflow } from './program.ts';
import { flowOf, stateOf, type TaskProgress } from './state.ts';
import { STATUS, isAbend } from './statuses.ts';

/** As a dependency's status, these go without saying. */
const USUAL = ['ANY_OK', 'ENDED_OK'];

export const automicDrawing: Drawing<Workflow> = {
  graph(workflow) {
    const { start, steps } = automicWorkflow.outline!(workflow, {});
    const { tasks, head } = workflow;
    function labelOf(from: string, to: string): string | undefined {
      const { branch, after } = tasks.get(to)!;
      const status = after?.find(({ task }) => task === from)?.status;
      return from === head?.name && head.if ? branch : USUAL.includes(status ?? '') ? undefined : status;
    }
    return {
      nodes: [...tasks.values()].map((task) => ({
        name: task.name,
        kind: (task.object ?? task.external) ? 'task' : task === head ? 'choice' : 'split',
        detail: task.object ?? task.external?.object ?? (task.if ? 'IF' : task.each && 'FOREACH'),
        isStart: steps.get(start)!.next.includes(task.name) || undefined,
        repeats: (head?.each && task.branch === 'yes') || undefined,
        line: workflow.lineOf(task.name),
      })),
      edges: [...tasks.keys()].flatMap((from) =>
        steps.get(from)!.next.map((to) => ({ from, to, label: labelOf(from, to) })),
      ),
    };
  },
  position: ({ tasks, script }, cells) => ({
    // Until its own script has ended, it is that script.
    restartPoints: flowOf(cells) ? [...tasks.keys()] : restartPointsOf(script),
    statuses: [...tasks.keys()].flatMap((name) => {
      const state = stateOf(cells, name);
      return state && !wasKeptFromStarting(state) ? { name, status: statusOf(state) } : [];
    }),
  }),
};

/** It stopped the workflow since a dependency or its latest start was not met, and has itself neither run nor failed. */
function wasKeptFromStarting({ hold, error, runId, result }: TaskProgress): boolean {
  const isByRule = error?.name === 'Workflow.Aborted' || error?.name === 'Workflow.Blocked';
  return hold === 'halted' && isByRule && runId === undefined && result === undefined;
}

function statusOf({ status, hold }: TaskProgress): NodeStatus {
  if (hold) return hold === 'halted' ? 'failed' : 'suspended';
  if (status === undefined) return 'waiting';
  if (isAbend(status)) return status === STATUS.cancelled ? 'cancelled' : 'failed';
  return status <= STATUS.empty ? 'succeeded' : 'skipped';
}
