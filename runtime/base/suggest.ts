import { distance } from 'fastest-levenshtein';

/** Or a file with as many misspellings as names would take quadratic time. */
const MOST_COMPARED = 1000;

/** The candidate that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(typed.length / 3)) + 1;
  let compared = 0;
  for (const candidate of candidates) {
    if (++compared > MOST_COMPARED) break;
    const known = candidate.toLowerCase();
    const isPart = typed.length >= 3 && known.includes(typed);
    const edits = Math.min(distance(typed, known), isPart ? 2 : Infinity);
    if (edits < bestDistance && edits < Math.max(typed.length, known.length)) {
      best = candidate;
      bestDistance = edits;
    }
  }
  return best;
}

/** A sentence to append to a message, with its leading space, or nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const match = nearest(word, candidates);
  return match === undefined ? '' : ` Did you mean "${match}"?`;
}
