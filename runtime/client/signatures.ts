import { hasCode } from '../base/errors.ts';
import type { Signature } from '../features/definitions/signatures.ts';
import { languageOf } from '../languages/index.ts';
import type { Client } from './client.ts';

export type NamedSignature = Signature & { name: string };

const AT_ONCE = 10;

/** Of every installed definition. One that declares nothing has only its name. */
export async function definitionSignatures(client: Client): Promise<NamedSignature[]> {
  const listed = await client.definitions.list();
  async function signatureOf({ name, language }: (typeof listed)[number]): Promise<NamedSignature[]> {
    if (!languageOf(language)?.hasStrictInputs) return [{ name }];
    try {
      const target = await client.describe(name);
      return target.kind === 'workflow'
        ? [{ name, input: target.isStrict && target.input, output: target.output, description: target.description }]
        : [];
    } catch (error) {
      if (hasCode(error, 'not_found')) return [];
      throw error;
    }
  }
  const signatures: NamedSignature[] = [];
  for (let from = 0; from < listed.length; from += AT_ONCE)
    signatures.push(...(await Promise.all(listed.slice(from, from + AT_ONCE).map(signatureOf))).flat());
  return signatures;
}
