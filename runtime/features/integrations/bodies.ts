import type { Json } from '../../base/json.ts';
import { CallError } from './call-error.ts';

const LARGEST_MB = 16;

/** A body that becomes a Task's result. */
export async function readBody(body: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > LARGEST_MB * 2 ** 20) {
      throw new CallError(
        'States.DataLimitExceeded',
        `The answer has over ${LARGEST_MB} MB, which is too much for a Task's result. Ask for a part of it, or use an action.`,
      );
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function jsonOrText(text: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return text;
  }
}

export const textOf = (value: Json) => (typeof value === 'string' ? value : JSON.stringify(value));
