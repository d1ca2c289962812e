export const MOST_NAMED = 5;

const some = (names: string[]) =>
  names.slice(0, MOST_NAMED).join(', ') + (names.length > MOST_NAMED ? ' and more' : '');

/** One fault that names the first few, or none. */
export const faultIf = (names: string[], say: (list: string) => string) => (names.length > 0 ? [say(some(names))] : []);
