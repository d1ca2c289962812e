import { constants } from 'node:os';
import type { FullClient } from '../../client/operations.ts';
import { note } from './printing.ts';

export interface Session {
  client: FullClient;
  isRemote: boolean;
  /** Aborts at SIGINT or SIGTERM. */
  interrupted: AbortSignal;
  /** Drives this run in this process, unless a server does. */
  attend(runId: string): void;
  /** Resolves when no run has work in this process. */
  idle(): Promise<void>;
  /** Whether the process that drove a run has died. A server takes such a run over by itself. */
  isAbandoned(runId: string): Promise<boolean>;
}

/** Aborts at the first SIGINT or SIGTERM. A second one ends the process at once, which loses nothing. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      const exitCode = 128 + constants.signals[name];
      if (controller.signal.aborted) process.exit(exitCode);
      controller.abort(exitCode);
    });
  }
  return controller.signal;
}

/** Has Ctrl-Z stop the process between two commits. Stopped within one, it would keep all others from writing. */
export function suspendBetweenCommits(): void {
  if (process.platform !== 'win32') process.on('SIGTSTP', () => process.kill(process.pid, 'SIGSTOP'));
}

/** Does a command's work on the server of `PACKRUN_URL`, or else on the data folder or the database. */
export async function withSession(
  mode: 'driving' | 'passive' | 'examining',
  work: (session: Session) => Promise<void>,
): Promise<void> {
  const { PACKRUN_URL: url, PACKRUN_TOKEN: token = '' } = process.env;
  if (url) {
    const { remoteClient } = await import('../../client/remote.ts');
    const interrupted = new AbortController().signal;
    const client = remoteClient(url, token.trim());
    return work({ client, isRemote: true, interrupted, attend() {}, async idle() {}, isAbandoned: async () => false });
  }

  suspendBetweenCommits();
  const { openEmbedded } = await import('../../compose/embedded/open.ts');
  const embedded = await openEmbedded({ passive: mode !== 'driving', mustExist: mode === 'examining' });
  const interrupted = mode === 'driving' ? interruption() : new AbortController().signal;
  let attended: string | undefined;
  try {
    await work({
      client: embedded.engine.client(),
      isRemote: false,
      interrupted,
      attend: (runId) => embedded.attend((attended = runId)),
      idle: () => embedded.engine.idle(),
      isAbandoned: (runId) => embedded.isAbandoned(runId),
    });
    if (attended === undefined) return;
    const { driveReactions } = await import('../../compose/embedded/reactions.ts');
    for (const runId of await driveReactions(embedded.engine, attended, interrupted))
      note(`A reaction to the run has not ended. Unless a server drives it: packrun runs wait ${runId}`);
  } finally {
    await embedded.close();
  }
}
