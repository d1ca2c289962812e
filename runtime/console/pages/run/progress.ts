import type { HistoryEvent, Run, RunStatus, StepEvent } from '../../../features/runs/client.ts';
import type { Graph, Position } from '../../../languages/graph.ts';
import type { Path } from '../../graph/path.ts';

/** One try of a step, from the events that tell of it. */
export interface Attempt extends Omit<StepEvent, 'type' | 'startedAt'> {
  status: RunStatus;
  start: number;
  /** Of its newest event, by which its input and output are fetched. */
  cursor: string;
  /** Stays the same when it ends. */
  key: string;
}

const ENDS = { 'step.succeeded': 'succeeded', 'step.failed': 'failed', 'step.cancelled': 'cancelled' } as const;

export function attemptsOf(events: HistoryEvent[], { currentSteps }: Pick<Run, 'currentSteps'>): Attempt[] {
  const attempts: Attempt[] = [];
  const open = new Map<number, Attempt>();
  for (const event of events) {
    if (event.type === 'run.skipped') {
      const skipped = attempts.findLast(
        ({ step, status }) => status !== 'succeeded' && (event.detail ?? step) === step,
      );
      if (skipped) skipped.status = 'skipped';
    }
    if (!('step' in event)) continue;
    const { type, startedAt = event.at, ...about } = event;
    const known = open.get(event.stepId);
    const state = currentSteps.find(({ step }) => step === event.step)?.state ?? 'running';
    const status = known?.status === 'skipped' ? known.status : type === 'step.started' ? state : ENDS[type];
    const attempt = { ...about, status, start: Date.parse(startedAt), key: `${event.stepId}.${event.attempt}` };
    if (known) Object.assign(known, attempt);
    else attempts.push(attempt);
    if (type === 'step.started') open.set(event.stepId, attempt);
    else open.delete(event.stepId);
  }
  return attempts;
}

/** The status of each node that a run has reached. */
export function statusesOf(
  graph: Graph,
  path: Path,
  attempts: Attempt[],
  run: Run,
  position: Position,
): Map<string, RunStatus> {
  const statuses = new Map<string, RunStatus>([...path.entered].map((name) => [name, 'succeeded']));
  for (const { name, kind } of graph.nodes) if (kind === 'fail' && statuses.has(name)) statuses.set(name, 'failed');
  const standing = run.endedAt ? (run.status === 'cancelled' ? 'cancelled' : 'failed') : 'waiting';
  for (const name of position.nodes ?? []) statuses.set(name, standing);
  for (const { step, status } of attempts)
    if (status !== 'succeeded' || !position.nodes?.includes(step)) statuses.set(step, status);
  for (const { name, status } of position.statuses ?? [])
    statuses.set(name, run.endedAt && status === 'waiting' ? 'cancelled' : status);
  for (const { step, state } of run.currentSteps) statuses.set(step, state);

  // A group comes before what it holds, so from the back each sees its members' final status.
  for (const { name, kind } of graph.nodes.toReversed()) {
    if (kind !== 'group') continue;
    const inner = graph.nodes.flatMap((node) => (node.within === name ? (statuses.get(node.name) ?? []) : []));
    const urgent: RunStatus[] = path.completed.has(name)
      ? ['running', 'waiting']
      : ['running', 'waiting', 'failed', 'cancelled'];
    if (inner.length > 0) statuses.set(name, urgent.find((status) => inner.includes(status)) ?? 'succeeded');
  }
  return statuses;
}
