import { isUtf8 } from 'node:buffer';
import { unescape } from 'node:querystring';

// A key is any text, and a header holds only Latin-1. One key must mean one run, whichever way it comes.

export function toKeyHeader(key: string): string {
  return key.replace(/[^!-$&-~]+/g, encodeURIComponent);
}

/** Takes percent-encoding, and the raw UTF-8 that curl sends. */
export function fromKeyHeader(header: string | undefined): string | undefined {
  if (header === undefined) return undefined;
  const fromBytes = (text: string) => {
    const bytes = Buffer.from(text, 'latin1');
    return isUtf8(bytes) ? bytes.toString() : text;
  };
  return header.replace(/(%[\da-f]{2})+/gi, (run) => unescape(run)).replace(/[\x80-\xff]+/g, fromBytes);
}
