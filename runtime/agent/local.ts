import { join } from 'node:path';
import { LOCAL_AGENT } from '../commands/agents.ts';
import { factsOf } from './facts.ts';
import type { LocalAgent } from './protocol.ts';
import type { TaskRunner } from './task-runner.ts';

/** The agent `local` of a data folder. It loads nothing and starts nothing until it gets its first agent task. */
export function localAgent(home: string): LocalAgent & { close(): Promise<void> } {
  let loading: Promise<TaskRunner> | undefined;
  const folder = join(home, 'agents', LOCAL_AGENT, 'errands');
  const load = () =>
    (loading ??= import('./task-runner.ts').then(({ TaskRunner }) => new TaskRunner({ agent: LOCAL_AGENT, folder })));
  return {
    facts: factsOf,
    async carryOut(task, line, leaving) {
      const taskRunner = await load();
      if (taskRunner.has(task.key)) await taskRunner.resume(task.key, line, leaving);
      else if (await taskRunner.claim(task, line)) await taskRunner.perform(task, line, leaving);
    },
    async cancel(key, line) {
      const taskRunner = await load();
      taskRunner.stop(key);
      await taskRunner.resume(key, line);
    },
    close: async () => (await loading)?.supervisor.close(),
  };
}
