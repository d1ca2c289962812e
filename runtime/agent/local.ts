import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { LOCAL_AGENT } from '../commands/agents.ts';
import { factsOf } from './facts.ts';
import type { LocalAgent } from './protocol.ts';
import type { TaskRunner } from './task-runner.ts';

/**
 * The agent `local` of a data folder. It loads nothing and starts nothing until it gets its first agent task.
 * `isOneOfSeveral`: a cancel may be carried out on another machine, which cannot reach the job.
 */
export function localAgent(home: string, isOneOfSeveral = false): LocalAgent & { close(): Promise<void> } {
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  let loading: Promise<TaskRunner> | undefined;
  const folder = join(home, 'agents', LOCAL_AGENT, 'errands');
  const load = () =>
    (loading ??= import('./task-runner.ts').then(({ TaskRunner }) => new TaskRunner({ agent: LOCAL_AGENT, folder })));
  return {
    facts: factsOf,
    async carryOut(task, channel, leaving) {
      const taskRunner = await load();
      try {
        if (taskRunner.has(task.key)) await taskRunner.resume(task.key, channel, leaving);
        else if (await taskRunner.claim(task, channel)) await taskRunner.perform(task, channel, leaving);
      } finally {
        if (isOneOfSeveral && leaving?.aborted)
          taskRunner.stopOnceClosed(task.key, channel, closing.signal).catch(() => undefined);
      }
    },
    async cancel(key, channel) {
      const taskRunner = await load();
      taskRunner.stop(key);
      await taskRunner.resume(key, channel);
    },
    async close() {
      closing.abort();
      return (await loading)?.supervisor.close();
    },
  };
}
