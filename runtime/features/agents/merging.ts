import type { Execution } from '../../hosts/host.ts';
import type { Finished } from './agent-tasks.ts';

const NAMED_FAILURES = 10;
/** Shared among the agents. */
const MOST_LINES = 2000;

/** What the agents of a step did, as one execution. It fails as the first of them that has failed. */
export function merge({ finished, isEach }: { finished: Finished[]; isEach: boolean }): Execution {
  if (!isEach) return finished[0]!.execution;
  const executions = finished.map(({ execution }) => execution);
  const startedAt = Math.min(...executions.map((it) => it.startedAt));
  const ms = Math.max(...executions.map((it) => it.startedAt + it.ms)) - startedAt;
  const share = Math.ceil(MOST_LINES / finished.length);
  const log = finished.flatMap(({ agent, execution }) =>
    execution.log.slice(-share).map((line) => `${agent}: ${line}`),
  );
  const codes = executions.flatMap(({ outcome }) => outcome.returnCode ?? []);
  const returnCode = codes.length > 0 ? Math.max(...codes) : undefined;

  const outputs = finished.flatMap(({ agent, execution: { outcome } }) =>
    'output' in outcome ? [[agent, outcome.output]] : [],
  );
  const failures = finished.flatMap(({ agent, execution: { outcome } }) =>
    'error' in outcome ? { agent, ...outcome } : [],
  );
  const [first] = failures;
  if (!first) return { outcome: { output: { agents: Object.fromEntries(outputs) }, returnCode }, startedAt, ms, log };

  const causes = failures.slice(0, NAMED_FAILURES).map(({ agent, error }) => `\n  ${agent}: ${error.message}`);
  const message = `It failed on ${failures.length} of ${finished.length} agents.${causes.join('')}`;
  return { outcome: { error: { ...first.error, message }, returnCode: first.returnCode }, startedAt, ms, log };
}
