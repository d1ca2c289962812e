// API Gateway decodes a path before it passes it on: it splits at an encoded "/", cuts at "?" and refuses "%".
// And every client resolves "." and "..". So these travel as "~" and their code, which nothing on the way touches.

const UNSAFE = /[/?%~]|^\.(?=\.?$)/g;
const ESCAPED = /~(2F|3F|25|7E|2E)/gi;

/** Any name as one segment of a route's path. */
export function toSegment(name: string): string {
  return encodeURIComponent(name.replace(UNSAFE, (sign) => `~${sign.charCodeAt(0).toString(16).toUpperCase()}`));
}

/** The name in a segment whose percent signs have been decoded. */
export function fromSegment(segment: string): string {
  return segment.replace(ESCAPED, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}
