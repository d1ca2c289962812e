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
    async carryOut(task, channel, leaving) {
      const taskRunner = await load();
      if (taskRunner.has(task.key)) await taskRunner.resume(task.key, channel, leaving);
      else if (await taskRunner.claim(task, channel)) await taskRunner.perform(task, channel, leaving);
    },
    async cancel(key, channel) {
      const taskRunner = await load();
      taskRunner.stop(key);
      await taskRunner.resume(key, channel);
    },
    close: async () => (await loading)?.supervisor.close(),
  };
}
