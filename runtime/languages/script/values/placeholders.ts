/** `{VARIABLE, key, column}`, which stands for a value of a variable object. Its key may hold another. */
export interface Placeholder {
  written: string;
  at: number;
  name: string;
  key: string;
  column: string;
  /** Otherwise it may as well be a shell's `{a,b}`, and counts only if there is such an object. */
  isCertain: boolean;
}

const PLACEHOLDER =
  /(?<!\$)\{ *([A-Za-z&][\w.@$#&-]{0,199}) *(?:,((?:[^{},]|\{[^{}]{1,500}\}){0,500})(?:, *(\d|&[\w$@§#]{1,64}) *)?)?\}/g;

export function placeholdersIn(text: string): Placeholder[] {
  if (!text.includes('{')) return [];
  return Array.from(text.matchAll(PLACEHOLDER), ({ 0: written, 1: name = '', 2: key = '', 3: column = '', index }) => ({
    written,
    at: index,
    name,
    key,
    column,
    isCertain: column !== '' || !/[a-z&]/.test(name),
  }));
}
