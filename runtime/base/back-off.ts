export interface BackOff {
  firstMs: number;
  longestMs?: number;
  /** By how much each pause is longer than the one before. Default: 2. */
  factor?: number;
  /** The share of a pause that chance may take off, so that many who failed together do not return together. */
  jitter?: number;
}

/** The pause after `earlier` others. `random` is in [0, 1). */
export function backOffMs(policy: BackOff, earlier: number, random = 1): number {
  const { firstMs, longestMs = Infinity, factor = 2, jitter = 0 } = policy;
  return Math.min(firstMs * factor ** earlier, longestMs) * (1 - jitter + jitter * random);
}
