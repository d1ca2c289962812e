import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { backOffMs } from '../../base/back-off.ts';
import { refusal } from './api.ts';
import { Shared, useShared } from './shared.ts';

export interface Loaded<T> {
  data?: T;
  /** Of the last try. The data of an earlier one stays. */
  error?: unknown;
}

const changes = new Shared(0);

/** Has all that is on the page read again. */
export const refresh = () => changes.set(changes.value + 1);

const SLOWEST_RETRY_MS = 30_000;

/**
 * Loads something, and again after each pause while the page is looked at. `load` is given what it gave last. With
 * other `inputs`, that is forgotten.
 */
export function useQuery<T>(
  load: (previous?: T) => Promise<T>,
  inputs: unknown[],
  pauseMs?: number | ((data: T) => number | undefined),
): Loaded<T> {
  const [, redraw] = useState(0);
  const loaded = useMemo<Loaded<T>>(() => ({}), inputs);
  const latest = useRef({ load, pauseMs });
  latest.current = { load, pauseMs };
  const [change, refused] = [useShared(changes), useShared(refusal)];

  useLayoutEffect(() => {
    if (refused !== undefined) return undefined;
    const stop = new AbortController();
    let timer: number | undefined;
    let failures = 0;
    async function ask(): Promise<void> {
      const result = await latest.current.load(loaded.data).then(
        (data) => ({ data, error: undefined }),
        (error: unknown) => ({ error }),
      );
      if (stop.signal.aborted) return;
      Object.assign(loaded, result);
      redraw((count) => count + 1);
      failures = 'data' in result ? 0 : failures + 1;
      const { pauseMs: pause } = latest.current;
      const ms = typeof pause === 'function' ? ('data' in result ? pause(result.data) : 2000) : pause;
      if (ms !== undefined)
        timer = window.setTimeout(
          askIfSeen,
          backOffMs({ firstMs: ms, longestMs: Math.max(ms, SLOWEST_RETRY_MS) }, failures),
        );
    }
    function askIfSeen(): void {
      if (!document.hidden) return void ask();
      document.addEventListener('visibilitychange', askIfSeen, { once: true, signal: stop.signal });
    }
    void ask();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [loaded, change, refused]);
  return { ...loaded };
}

/** Something that a user sets off. It runs once at a time, and the page is read again after it. */
export function useMutation() {
  const [state, setState] = useState<{ isBusy?: boolean; error?: unknown }>({});
  const isUnderWay = useRef(false);
  function perform(mutation: () => Promise<unknown>): void {
    if (isUnderWay.current) return;
    isUnderWay.current = true;
    setState({ isBusy: true });
    void (async () => {
      try {
        await mutation();
        setState({});
        refresh();
      } catch (error) {
        setState({ error });
      }
      isUnderWay.current = false;
    })();
  }
  return { ...state, perform };
}

const seconds = new Shared(0);
setInterval(() => document.hidden || seconds.set(seconds.value + 1), 1000);

export function useNow(): number {
  useShared(seconds);
  return Date.now();
}

/** A value, once it has stopped changing. */
export function useSettled<T>(value: T, ms = 400): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), ms);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

/** The width of an element, which is 0 until it has been laid out. */
export function useWidth<E extends HTMLElement>() {
  const ref = useRef<E>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => setWidth(ref.current?.clientWidth ?? 0));
    if (ref.current) observer.observe(ref.current);
    setWidth(ref.current?.clientWidth ?? 0);
    return () => observer.disconnect();
  }, []);
  return [ref, width] as const;
}
