import assert from 'node:assert/strict';

/** In what a page shows, `…` stands for any text. */
export function assertShows(shown: string, printed: string): void {
  const pattern = shown.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replaceAll('…', '[^]*');
  assert(new RegExp(`^${pattern}$`).test(printed), `The page shows:\n${shown}\nBut this was printed:\n${printed}`);
}

/** The same, whatever the layout and the order of keys. */
export function assertShowsJson(shown: string, printed: string): void {
  assertShows(normalized(shown), normalized(printed));
}

function normalized(json: string): string {
  const sorted = (_key: string, value: unknown) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).toSorted(([a], [b]) => a.localeCompare(b)))
      : value;
  return JSON.stringify(JSON.parse(json, sorted));
}
