import type { Json } from '../../../base/json.ts';

/** What a file's content does not allow. */
export class ContentError extends Error {}

/** A stretch of a file that begins where the last one was left. */
export interface Stretch {
  text: string;
  /** It reaches to the file's end. */
  isLast: boolean;
}

/** The whole records at the beginning of a stretch. */
export interface Records<Place> {
  items: Json[];
  /** How many characters they take. */
  used: number;
  /** What the next stretch must know. Nothing once the records have ended before the file. */
  place: Place | undefined;
  isKeyed?: boolean;
}
