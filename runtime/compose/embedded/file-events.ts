import { join } from 'node:path';
import { FileWatcher, SCAN_MS } from '../../agent/file-watcher.ts';
import { sleep, systemClock } from '../../base/clock.ts';
import { LOCAL_AGENT } from '../../commands/agents.ts';
import { noteArrival, watchesFor } from '../../features/events/arrivals.ts';
import { WATCHED_NAMESPACES } from '../../features/events/keys.ts';
import type { Engine } from '../engine.ts';

/** Looks out for the files of the events that name the agent `local`, until the signal aborts. */
export async function watchLocalFiles(engine: Engine, home: string, signal: AbortSignal): Promise<void> {
  const { platform, warn } = engine.driver.context;
  const watchers = new Map<string, FileWatcher>();
  for (; !signal.aborted; await sleep(systemClock, SCAN_MS, signal)) {
    try {
      for (const { key: namespace } of await platform.store.range(WATCHED_NAMESPACES)) {
        const context = engine.context(namespace);
        const watcher =
          watchers.get(namespace) ??
          new FileWatcher({
            memory: join(home, 'agents', LOCAL_AGENT, `seen-${namespace}.json`),
            announce: (event, file) => noteArrival(context, { name: LOCAL_AGENT, event, file }),
            warn,
          });
        watchers.set(namespace, watcher);
        await watcher.scan(await watchesFor(context, LOCAL_AGENT));
      }
    } catch (error) {
      warn('Could not look for files', error);
    }
  }
}
