import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { DefinitionFile } from '../../features/definitions/client.ts';
import { link, recognize } from '../../languages/index.ts';

const listings = new Map<string, Map<string, string>>();

/** The files of a language in a folder, by their definitions' upper-case names. */
function listingOf(folder: string, language: string): Map<string, string> {
  const key = `${language} ${folder}`;
  if (!listings.has(key)) {
    const entries = readdirSync(folder).flatMap((entry) => {
      const found = recognize(entry);
      return found?.language.language === language ? [[found.name.toUpperCase(), join(folder, entry)] as const] : [];
    });
    listings.set(key, new Map(entries));
  }
  return listings.get(key)!;
}

/** Adds the files beside a definition that it includes, so that it runs without being installed. */
export function withCompanions(definition: DefinitionFile, read: (file: string) => string): DefinitionFile {
  const own = recognize(definition.file);
  if (!own) return definition;
  const steps = link({ name: own.name, file: definition.file, text: definition.text });
  let step = steps.next();
  while (!step.done) {
    const file = listingOf(dirname(definition.file), own.language.language).get(step.value.toUpperCase());
    step = steps.next(file === undefined ? undefined : { name: recognize(file)!.name, file, text: read(file) });
  }
  const companions = step.value.companions?.map(({ file, text }) => ({ file, text }));
  return companions ? { ...definition, companions } : definition;
}
