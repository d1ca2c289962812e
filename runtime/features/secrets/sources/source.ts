import { PackrunError } from '../../../base/errors.ts';
import type { Declaration } from '../../../commands/objects.ts';
import type { Declared } from '../../objects/declared.ts';
import type { SecretLocation } from '../client.ts';

export const SECRET_SOURCE = 'secret-source';

/** A place that keeps secrets, and the keys that may be read from it. */
export type SourceSpec = { allow?: string[] } & (
  | { type: 'secrets-manager' | 'parameter-store'; roleArn?: string }
  | { type: 'vault'; url: string; token: SecretLocation; vaultNamespace?: string }
  | { type: 'file'; folder: string }
  | { type: 'environment' }
);

export type Source = Declaration & SourceSpec;

/** A star stands for any text. It takes time in proportion to the key, whatever the pattern. */
function fits(key: string, pattern: string): boolean {
  const [first = '', ...parts] = pattern.split('*');
  const last = parts.pop();
  if (last === undefined) return key === first;
  let at = first.length;
  for (const part of parts) {
    const found = key.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return key.startsWith(first) && key.endsWith(last) && at <= key.length - last.length;
}

export async function sourceNamed(declared: Declared, name: string): Promise<Source> {
  const source = await declared.find<SourceSpec>(SECRET_SOURCE, name);
  if (source) return source;
  throw new PackrunError('invalid', `There is no secret source named "${name}". An admin can declare it.`);
}

export async function allowedSource(declared: Declared, { source: name, key }: SecretLocation): Promise<Source> {
  const source = await sourceNamed(declared, name);
  // A path that climbs could leave what a pattern means.
  const isPlain = /^[^\p{Cc}\\]{1,1024}$/u.test(key) && !key.split('/').some((part) => /^\.\.?$/.test(part));
  const { allow = [] } = source;
  if (isPlain && allow.some((pattern) => fits(key, pattern))) return source;
  const allowed = allow.length > 0 ? `only ${allow.join(', ')}` : 'nothing';
  throw new PackrunError('invalid', `The source "${name}" allows ${allowed}, and not "${key}". An admin can add it.`);
}
