import { z } from 'zod';
import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { describeTarget } from '../../features/definitions/targets.ts';
import { invalid, type AutomicCall, type AutomicRoute } from './route.ts';

const options = z.object({ overwrite_existing_objects: z.stringbool().default(false) });

async function refuseExisting({ within, operations }: AutomicCall, names: string[]): Promise<void> {
  // A schedule is installed as one for each task, named SCHEDULE:TASK.
  const declared = new Set((await operations.objects.list()).map(({ name }) => name.split(':', 1)[0]!.toUpperCase()));
  for (const name of names) {
    if (declared.has(name) || (await describeTarget(within, { target: name })))
      throw new PackrunError('conflict', `${name} exists. Add ?overwrite_existing_objects=true to replace it.`);
  }
}

/** No report follows here, so what cannot run is refused, and does not replace what can. */
async function importObject(call: AutomicCall): Promise<object> {
  const { overwrite_existing_objects: overwrites } = call.query(options);
  const body = (await call.body(z.unknown())) as Json;
  const [{ Import }, { convertModels }] = await Promise.all([
    import('../import/index.ts'),
    import('../import/json/index.ts'),
  ]);
  const imported = new Import();
  if (!imported.take(convertModels(body, 'The body')))
    throw invalid('invalidRequest', 'The body has no object. Send {"data": {TYPE: {"general_attributes": {…}}}}.');
  if (!overwrites) await refuseExisting(call, [...imported.objects.keys()]);

  const delivery = { definitions: imported.files };
  const demandSound = (found: typeof imported.diagnostics) => {
    const diagnostics = found.filter(({ severity }) => severity !== 'warning');
    if (diagnostics.length > 0) throw new PackrunError('invalid', 'Nothing was installed.', { diagnostics });
  };
  demandSound(imported.diagnostics);
  demandSound((await call.operations.check(delivery)).diagnostics);
  const { diagnostics } = await call.operations.install(delivery);
  demandSound(diagnostics);
  return { warnings: [...imported.diagnostics, ...diagnostics].map(({ object, message }) => `${object}: ${message}`) };
}

export const importRoute: AutomicRoute = { method: 'POST', path: '/objects', role: 'author', handle: importObject };
