import type { ChildStart } from '../../commands/basic.ts';
import type { RunOrigin } from '../../driver/records.ts';
import { postponed } from '../../languages/postponed/index.ts';
import type { RunsContext } from './context.ts';

/** Starts a run that waits until `at`, and then starts the target. `given` are the digests of packs for it. */
export async function startPostponed(
  { namespace, driver, plans }: RunsContext,
  runId: string,
  input: { at: number; start: ChildStart },
  { given = [], ...origin }: Omit<RunOrigin, 'name' | 'plan'> & { given?: string[] },
): Promise<void> {
  const source = { name: postponed.language, file: postponed.language, text: '' };
  const plan = await plans.put(namespace, { format: 1, language: postponed.language, source, actions: {}, given });
  await driver.start({ namespace, runId, name: `${input.start.target} (postponed)`, plan, input, ...origin });
}
