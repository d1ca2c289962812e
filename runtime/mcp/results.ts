import type { CallToolResult } from '@modelcontextprotocol/server';
import { isLongerThan } from '../base/json.ts';
import { siteText } from '../base/sites.ts';
import type { CurrentStep, Run } from '../features/runs/client.ts';

// What a model is told of a run. It never gets a task token, with which it could answer in a person's place.

/** More would fill a model's context. */
const LONGEST_OUTPUT = 100_000;
const REPORT_LINES = 50;
const MOST_STEPS = 10;

export const WAIT_TOOL = 'packrun_wait_for_run';

function textOf(step: CurrentStep): string {
  const { state, taskId, signal, taskToken, until, childRunId, waitsFor } = step;
  const cause =
    (taskId && 'waits for a person') ??
    (signal && `waits for the signal ${signal}`) ??
    (taskToken && 'waits for an answer from outside') ??
    (childRunId && `waits for the run ${childRunId}`) ??
    (waitsFor && `waits for ${waitsFor}`) ??
    (until && `waits until ${until}`);
  return `${siteText(step)} ${cause ?? `is ${state}`}`;
}

export const stepsOf = ({ currentSteps }: Run) => currentSteps.slice(0, MOST_STEPS).map(textOf);

export const progressOf = (run: Run) => (run.status === 'suspended' ? '' : stepsOf(run).join('; ')) || run.status;

export function answer(content: object, isError = false): CallToolResult {
  const text = JSON.stringify(content);
  return { content: [{ type: 'text', text }], structuredContent: JSON.parse(text) as Record<string, unknown>, isError };
}

export function resultOf(run: Run): CallToolResult {
  const { runId, name, status, endedAt, error, report, output } = run;
  const isLeftOut = isLongerThan(output, LONGEST_OUTPUT);
  const note = !endedAt
    ? `The run goes on. Do not start it again: call ${WAIT_TOOL} with its runId.`
    : isLeftOut
      ? `Its output has over ${LONGEST_OUTPUT} characters, and is left out. "packrun runs show" has it.`
      : run.warning;
  const result = {
    runId,
    name,
    status,
    output: isLeftOut ? undefined : output,
    error,
    steps: endedAt ? undefined : stepsOf(run),
    report: report.length > 0 ? report.slice(-REPORT_LINES) : undefined,
    note,
  };
  return answer(result, endedAt !== undefined && status !== 'succeeded' && status !== 'skipped');
}
