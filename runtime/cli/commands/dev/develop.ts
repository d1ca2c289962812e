import { mkdirSync, realpathSync } from 'node:fs';
import { homeFolder } from '../../../base/locations.ts';
import { note } from '../printing.ts';
import { serve } from '../serve.ts';
import { Debugging } from './debugging.ts';
import { Project } from './project.ts';
import { Watcher } from './watcher.ts';

/** Serves, and installs a folder now and after each change, until the process is told to stop. */
export async function develop(
  dir: string,
  { port, inspectorPort, set }: { port: number; inspectorPort?: number; set?: Record<string, string> },
): Promise<void> {
  const debugging = Debugging.start(inspectorPort);
  mkdirSync(homeFolder(), { recursive: true, mode: 0o700 });
  const project = new Project(dir, set, debugging);
  const watcher = new Watcher(realpathSync.native(dir), realpathSync.native(homeFolder()), project);
  try {
    await serve(port, {
      isDebugged: debugging && (({ digest }) => debugging.covers(digest)),
      async prepare(client) {
        watcher.renew();
        await project.installFirst(client);
      },
      async beside(client, stopping) {
        stopping.addEventListener('abort', () => watcher.close());
        note(`Watching ${dir} for changes. Ctrl-C stops.`);
        while (!stopping.aborted) {
          // For the files outside the folder that the last build has read.
          watcher.renew();
          await project.showCompilerErrors(() => watcher.hasChanged);
          await watcher.changed();
          if (stopping.aborted) return;
          watcher.renew();
          await project.install(client);
        }
      },
    });
  } finally {
    watcher.close();
    project.close();
    debugging?.stop();
  }
}
