import { measureFiles, transferFiles, type FileFacts } from '../../../commands/agents.ts';
import { startRun } from '../../../commands/basic.ts';
import type { Command } from '../../../driver/interpreter.ts';
import { noteUndo } from '../../rollback/index.ts';
import { ROLLBACK_INPUT, inputOf, objectVariables } from '../run/inputs.ts';
import { attribute } from '../run/job-text.ts';
import type { Machine } from '../run/machine.ts';
import { agentOf } from '../run/other-runs.ts';

/** Does what an object's rollback settings ask for before its work, and notes how that work is undone. */
export function backUp(machine: Machine, hostOf: () => string): void {
  if (inputOf(machine)[ROLLBACK_INPUT] === false) return;
  const [backup, rollback, path] = ['BACKUP_OBJECT', 'ROLLBACK_OBJECT', 'BACKUP_PATH'].map((name) =>
    attribute(machine, name),
  );
  const start = (target: string) => startRun({ target, input: objectVariables(machine, 'all') });
  if (backup) machine.ask(start(backup), { step: 'Backup' });
  const undo = rollback ? start(rollback) : path && backUpFiles(machine, hostOf(), path);
  if (undo) machine.ask(noteUndo(undo), { step: 'Rollback point' });
}

/** Gives the command that puts the files back, if there are any. */
function backUpFiles(machine: Machine, host: string, path: string): Command | undefined {
  const recursive = attribute(machine, 'BACKUP_SUBFOLDERS') === 'Y';
  const { agent, files } = machine.ask<FileFacts>(measureFiles({ agent: host, path, recursive }));
  if (files === 0) return undefined;
  const { runId, restarts } = machine.turn.run;
  const folder = `${agentOf(machine, agent).temporaryFolder}/packrun-backup-${runId}-${restarts}/`;
  const copy = (from: string, to: string) =>
    transferFiles({ from: { agent, path: from, recursive }, to: { agent, path: to }, ifExists: 'replace' });
  const copied = machine.ask<{ files: { from: string }[] }>(copy(path, folder), { step: 'Backup' }).files[0]?.from;
  const isFolder = !/[*?]/.test(path) && copied !== undefined && copied.length > path.length;
  return copy(folder, isFolder ? `${path}/` : path.replace(/[^\\/]*$/, ''));
}
