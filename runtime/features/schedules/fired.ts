/** The first and last of due times that have fired one after the other. */
export type Span = [first: number, last: number];

/** Beyond this, the oldest are joined. That can only keep a time from firing after the clock is set far back. */
const MOST_SPANS = 20;

export const hasFired = (spans: Span[], time: number) => spans.some(([first, last]) => first <= time && time <= last);

/** In the order of time, and joined where no start lies between two. */
export function joined(spans: Span[], startAfter: (time: number, until: number) => number | undefined): Span[] {
  const result: Span[] = [];
  for (const [first, last] of spans.toSorted(([a], [b]) => a - b)) {
    const before = result.at(-1);
    if (before && startAfter(before[1], first - 1) === undefined) before[1] = Math.max(before[1], last);
    else result.push([first, last]);
  }
  const surplus = result.splice(0, Math.max(0, result.length - MOST_SPANS));
  if (surplus[0]) result[0]![0] = surplus[0][0];
  return result;
}
