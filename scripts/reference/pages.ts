import { format, resolveConfig } from 'prettier';
import { packagePath } from '../../runtime/base/locations.ts';
import { referencePage } from '../../runtime/languages/script/reference.ts';
import { shippedPacks } from '../../runtime/packs/local.ts';
import { referenceOf } from '../../runtime/packs/reference.ts';
import { startServer } from '../../test/harness/back-ends.ts';
import { apiReference } from './api.ts';
import { cliReference } from './cli.ts';

/** The pages that are made from the code, by their paths. */
export async function referencePages(): Promise<Map<string, string>> {
  const server = await startServer();
  const texts = {
    'routes.md': await apiReference(server).finally(() => server.stop()),
    'commands.md': await cliReference(),
    'script-reference.md': referencePage(),
    ...Object.fromEntries(
      shippedPacks().map((pack) => [
        `packs/${pack.manifest.name}.md`,
        `<!-- Made from the pack's manifest by npm run docs. -->\n\n${referenceOf(pack)}`,
      ]),
    ),
  };
  const pages = new Map<string, string>();
  for (const [name, text] of Object.entries(texts)) {
    const filepath = packagePath('docs', name);
    pages.set(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
  }
  return pages;
}
