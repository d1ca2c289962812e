import { LRUCache } from 'lru-cache';
import { messageOf } from '../../../base/errors.ts';
import { loadRe2 } from '../../states/libraries.cjs';
import { ScriptError } from '../errors.ts';
import { matcherOf, type Wildcards } from './wildcards.ts';

type Matching = { text: string; pattern: string };

const patterns = new LRUCache<string, ReturnType<ReturnType<typeof loadRe2>['RE2JS']['compile']>>({ max: 100 });

/** The match and its groups, if the whole text matches. */
function regex({ text, pattern, ignoreCase }: Matching & { ignoreCase: boolean }): string[] | null {
  const { RE2JS } = loadRe2();
  const key = `${ignoreCase} ${pattern}`;
  try {
    // In Boost, as here, a dot matches a line break.
    const options = RE2JS.DOTALL | RE2JS.MULTILINE | (ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
    if (!patterns.has(key)) patterns.set(key, RE2JS.compile(pattern, options));
  } catch (error) {
    const remedy = 'Look-around and back-references are not available, since they can take exponential time.';
    throw new ScriptError(`The pattern cannot be used: ${messageOf(error)}. ${remedy}`);
  }
  const matcher = patterns.get(key)!.matcher(text);
  if (!matcher.matches()) return null;
  return Array.from({ length: matcher.groupCount() + 1 }, (_, group) => matcher.group(group) ?? '');
}

/** By the names under which they are offloaded. */
export const MATCHERS = {
  regex,
  wildcards: ({ text, pattern, ...wildcards }: Matching & Wildcards) => matcherOf(pattern, wildcards)(text),
};
