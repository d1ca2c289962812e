import { messageOf } from '../../base/errors.ts';
import { warn } from '../../base/log.ts';

const QUIET_MS = 30_000;

/** Reports each kind of fault once in a while, whichever run meets it: a full disk fails every run again and again. */
export function throttledWarnings(): typeof warn {
  const printed = new Set<string>();
  return (message, cause) => {
    const kind = `${message.replace(/\S*\d\S*/g, '')} ${messageOf(cause)}`;
    if (printed.has(kind)) return;
    printed.add(kind);
    setTimeout(() => printed.delete(kind), QUIET_MS).unref();
    warn(message, cause);
  };
}
