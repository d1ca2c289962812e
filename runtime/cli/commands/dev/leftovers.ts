import { hasCode, messageOf, PackrunError } from '../../../base/errors.ts';
import type { Client } from '../../../client/client.ts';
import type { DefinitionFile } from '../../../features/definitions/client.ts';
import { recognize } from '../../../languages/index.ts';
import type { Gathering } from '../gather.ts';

const namesOf = (files: DefinitionFile[]) => files.flatMap(({ file }) => recognize(file)?.name ?? []);
const packsOf = ({ packs }: Gathering) => packs.map(({ manifest }) => manifest.name);

/**
 * Removes the packs and definitions that the folder has lost, and gives a line for each. Objects stay: a variable's
 * values must not go because its declaration was commented out for a moment.
 */
export async function removeLeftovers(client: Client, before: Gathering, now: Gathering): Promise<string[]> {
  const lines: string[] = [];
  async function removeLost(kind: string, had: string[], has: string[], remove: (name: string) => Promise<unknown>) {
    for (const name of had.filter((it) => !has.includes(it))) {
      try {
        await remove(name);
        lines.push(`Removed the ${kind} ${name}.`);
      } catch (error) {
        if (!(error instanceof PackrunError)) throw error;
        if (!hasCode(error, 'not_found')) lines.push(`The ${kind} ${name} stays. ${messageOf(error)}`);
      }
    }
  }
  await removeLost('workflow', namesOf(before.definitions), namesOf(now.definitions), (name) =>
    client.definitions.remove(name),
  );
  await removeLost('pack', packsOf(before), packsOf(now), (name) => client.removePack(name));
  return lines;
}
