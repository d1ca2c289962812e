import { z } from 'zod';
import { refusal } from '../features/state-machines/errors.ts';

export const PAGING = {
  maxResults: z.int().min(0).max(1000).optional(),
  nextToken: z.string().min(1).max(1024).optional(),
};

export interface PageRequest {
  maxResults?: number;
  nextToken?: string;
}

export const sizeOf = ({ maxResults }: PageRequest) => maxResults || 100;

export const invalidToken = () => refusal('InvalidToken', 'Invalid token');

const MARK = 'after ';

export const tokenFor = (place: string) => Buffer.from(MARK + place).toString('base64url');

/** Where the page before has ended. */
export function placeIn({ nextToken }: PageRequest): string | undefined {
  if (nextToken === undefined) return undefined;
  const text = Buffer.from(nextToken, 'base64url').toString();
  if (text.startsWith(MARK)) return text.slice(MARK.length);
  throw invalidToken();
}

/** In the order of their keys. A token holds a key, so changes between two pages skip nothing. */
export function pageOf<Item>(items: Item[], request: PageRequest, keyOf: (item: Item) => string) {
  const after = placeIn(request);
  const rest = items
    .filter((item) => after === undefined || keyOf(item) > after)
    .sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  const page = rest.slice(0, sizeOf(request));
  return { page, nextToken: rest.length > page.length ? tokenFor(keyOf(page.at(-1)!)) : undefined };
}

/** A key for the order from the highest number down. */
export const descending = (number: number) => String(Number.MAX_SAFE_INTEGER - number);
