import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { sleep, systemClock } from '../../base/clock.ts';
import { formatDiagnostic } from '../../base/diagnostics.ts';
import { hasCode, PackrunError } from '../../base/errors.ts';
import { logJson, warn } from '../../base/log.ts';
import { DEFAULT_NAMESPACE } from '../../features/common/context.ts';
import { withValues } from '../../languages/states/placeholders.ts';
import { answerAfter } from './custom-resource.ts';
import { SET_FILE, type SetFile } from './deployment.ts';
import { deployedEngine } from './engine.ts';
import { readFromLayer } from './environment.ts';

const CALLER = { user: 'cdk deploy', groups: [], role: 'admin' as const };
const TRIES = 4;
const PAUSE_MS = 5000;

/** The custom resource that applies the stack's set. Its deletion leaves the set, as the stack's leaves the table. */
export function handler(event: CloudFormationCustomResourceEvent): Promise<void> {
  return answerAfter(event, async () => {
    if (event.RequestType === 'Delete') return;
    const formerName = event.RequestType === 'Update' ? String(event.OldResourceProperties.Name) : undefined;
    for (let tries = 1; ; tries++) {
      try {
        return await apply(formerName, event.ResourceProperties.Substitutions as Record<string, string> | undefined);
      } catch (error) {
        // Another apply may hold the lock, and a right that this deploy has given takes a while to be in force.
        if (tries === TRIES || hasCode(error, 'invalid')) throw error;
        warn('The apply will be repeated', error);
        await sleep(systemClock, PAUSE_MS);
      }
    }
  });
}

async function apply(formerName: string | undefined, values: Record<string, string> = {}): Promise<void> {
  const { name, prune, definitions: files, packs: digests } = readFromLayer(SET_FILE) as SetFile;
  const definitions = files.map((file) => withValues(file, values));
  const { engine, packs: deployed } = deployedEngine();
  const { sets } = engine.client(DEFAULT_NAMESPACE, CALLER);
  const packs = deployed.filter(({ digest }) => digests.includes(digest));
  try {
    // Or the set's members would be refused as another's.
    if (formerName !== name && (await sets.list()).some((set) => set.name === formerName))
      await sets.forget(formerName!);
    const { changes, drift, kept, diagnostics } = await sets.apply(name, { definitions, packs, prune });
    const errors = diagnostics.filter(({ severity }) => severity === 'error').map((it) => formatDiagnostic(it));
    if (errors.length > 0)
      throw new PackrunError('invalid', [`Changed nothing in the set ${name}, because of:`, ...errors].join('\n'));
    for (const diagnostic of diagnostics) logJson('WARN', formatDiagnostic(diagnostic));
    for (const { change, ...about } of drift) logJson('WARN', `It was ${change} by hand`, about);
    for (const change of changes) logJson('INFO', `${change.action} ${change.kind} ${change.name}`);
    for (const { reason, ...about } of kept) logJson('INFO', `It is no longer in the files. ${reason}`, about);
    logJson('INFO', `Applied the set ${name}`, { changes: changes.length });
  } finally {
    // Work left running would be frozen.
    await engine.idle();
  }
}
