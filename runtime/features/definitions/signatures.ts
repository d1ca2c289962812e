import { LRUCache } from 'lru-cache';
import { hashOf } from '../../base/fingerprint.ts';
import { recognize } from '../../languages/index.ts';
import type { LinkedSource } from '../../languages/language.ts';
import type { ParametersSchema } from '../../packs/manifest.ts';

/** What a definition takes, if it refuses all else, and what it gives. */
export interface Signature {
  input?: ParametersSchema;
  output?: ParametersSchema;
  description?: string;
}

const known = new LRUCache<string, Signature>({ max: 1000 });

/** Empty for a definition that declares neither, or does not compile. */
export function signatureOf(source: LinkedSource): Signature {
  const language = recognize(source.file)?.language;
  if (!language?.hasStrictInputs) return {};
  const key = hashOf(`${language.language} ${source.alias} ${source.text}`);
  let signature = known.get(key);
  if (!signature) {
    const { program } = language.compile(source);
    signature =
      program === undefined
        ? {}
        : {
            input: language.inputsOf?.(program),
            output: language.outputsOf?.(program),
            description: language.descriptionOf?.(program),
          };
    known.set(key, signature);
  }
  return signature;
}
