import { isScriptFile } from '../../base/text.ts';
import type { CatalogClient } from './client.ts';
import type { DefinitionsContext } from './context.ts';
import { sourcesOf } from './examination.ts';
import { declaredInputs } from './inputs.ts';
import { check, install } from './installing.ts';
import { previewRemoval, previewUse, removePack, usePack } from './pack-changes.ts';
import { signatureOf } from './signatures.ts';
import { versionsOf } from './versions.ts';

export function catalogService(context: DefinitionsContext): CatalogClient {
  const { definitions } = context;
  return {
    check: (delivery, beside) => check(context, delivery, beside),
    install: (delivery) => install(context, delivery),

    async describe(target, packs = [], { withInput = false } = {}) {
      const catalog = await definitions.catalog(packs, await definitions.packs.withStandIns());
      const found = await definitions.find(target, packs, catalog);
      const owner = 'action' in found ? found.pack : catalog.packs.find((pack) => sourcesOf(pack).includes(found));
      if (owner?.loss) throw owner.loss;
      if ('action' in found) return { kind: 'action', name: found.action.className, action: found.action };
      const { input: strict, output, description } = signatureOf(found);
      const input = strict ?? (withInput ? await declaredInputs(found, catalog, definitions.installed) : undefined);
      return {
        kind: 'workflow',
        name: found.name,
        ...(isScriptFile(found.file) && { isScript: true }),
        ...(input && { input }),
        ...(strict && { isStrict: true }),
        ...(output && { output }),
        ...(description && { description }),
      };
    },

    async listActions() {
      const catalog = await definitions.catalog();
      return catalog.packs.flatMap(({ manifest: { name: pack, actions } }) =>
        actions.map((action) => {
          const isFirst = catalog.lookup(action.className)?.action === action;
          return { name: isFirst ? action.className : `${pack}.${action.className}`, pack, action };
        }),
      );
    },

    async listPacks() {
      await definitions.packs.refreshIndex();
      const installed = await definitions.packs.readable();
      const builtIn = (await definitions.catalog([], installed)).packs.filter((pack) =>
        definitions.builtIn.includes(pack),
      );
      return [...installed, ...builtIn].map((pack) => ({
        name: pack.manifest.name,
        version: pack.manifest.version,
        digest: pack.digest,
        title: pack.manifest.title,
        description: pack.manifest.description,
        source: installed.includes(pack) ? 'installed' : 'built-in',
        actions: pack.manifest.actions.map(({ className }) => className),
        workflows: sourcesOf(pack).map(({ name }) => name),
      }));
    },

    async packVersions(name) {
      const versions = await definitions.packs.versions(name);
      return versions.map((version) => ({ ...version, installedAt: new Date(version.installedAt).toISOString() }));
    },

    usePack: (name, version) => usePack(context, name, version),
    removePack: (name) => removePack(context, name),
    previewUse: async (name, version) => (await previewUse(context, name, version)).report,

    async previewRemoval(kind, name) {
      // What is not there would break nothing, and so a wrong name would look safe.
      if (kind === 'pack') await definitions.packs.versions(name);
      else if (kind === 'workflow') (await versionsOf(context, name)).demandInstalled();
      else await (await context.objects()).get(kind, name);
      return previewRemoval(context, [{ kind, name }]);
    },
  };
}
