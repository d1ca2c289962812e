import { join } from 'node:path';
import { LOCAL_AGENT } from '../commands/agents.ts';
import type { LocalAgent } from '../features/agents/broker.ts';
import { factsOf } from './facts.ts';
import type { Tender } from './task-runner.ts';

/** The agent `local` of a data folder. It loads nothing and starts nothing until it gets its first errand. */
export function localAgent(home: string): LocalAgent & { close(): Promise<void> } {
  let loading: Promise<Tender> | undefined;
  const folder = join(home, 'agents', LOCAL_AGENT, 'errands');
  const load = () =>
    (loading ??= import('./task-runner.ts').then(({ Tender }) => new Tender({ agent: LOCAL_AGENT, folder })));
  return {
    facts: factsOf,
    async carryOut(errand, line, leaving) {
      const tender = await load();
      if (tender.has(errand.key)) await tender.resume(errand.key, line, leaving);
      else if (await tender.claim(errand, line)) await tender.perform(errand, line, leaving);
    },
    async cancel(key, line) {
      const tender = await load();
      tender.stop(key);
      await tender.resume(key, line);
    },
    close: async () => (await loading)?.keeper.close(),
  };
}
