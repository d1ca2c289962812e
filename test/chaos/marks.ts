import { readdirSync } from 'node:fs';

/** One start of a step, as the witness pack has marked it. */
interface Start {
  mark: string;
  isOnce: boolean;
  runId: string;
  step: number;
  /** On the machine's monotonic clock, which all processes share. */
  at: bigint;
  pid: number;
}

/** A process was stopped or cut off for so long that the others had to give it up. */
export interface Silence {
  pid: number;
  from: bigint;
  to: bigint;
}

/** What a process had already passed to a worker may begin this long after its return. */
const LATE_NS = 1_000_000_000n;

export interface Evidence {
  /** The marks that runs have kept as their steps' results. */
  committed: Set<string>;
  /** When each process was killed, if nothing else can have given a step cause to start again. */
  kills?: Map<number, bigint>;
  /** The idempotency keys of unclaimed attempts whose event came twice. Each is cause for one more start. */
  doubled?: string[];
  silences?: Silence[];
}

function parse(mark: string): Start {
  const [kind, runId = '', step, at = '', pid] = mark.split(' ');
  return { mark, isOnce: kind === 'once', runId, step: Number(step), at: BigInt(at), pid: Number(pid) };
}

function startsIn(folder: string): Start[] {
  return readdirSync(folder)
    .map(parse)
    .sort((a, b) => Number(a.at - b.at));
}

/** Gives the other starts of a start's step, by other processes. */
function rivalsAmong(starts: Start[]): (start: Start) => Start[] {
  const byStep = new Map<string, Start[]>();
  const stepOf = ({ runId, step }: Start) => `${runId} ${step}`;
  for (const start of starts) byStep.set(stepOf(start), [...(byStep.get(stepOf(start)) ?? []), start]);
  return (start) => byStep.get(stepOf(start))!.filter(({ pid }) => pid !== start.pid);
}

/** For each step that a fault has cut short: how long after the fault's beginning another process started it. */
export function takeoversMs(folder: string, { kills, silences = [] }: Omit<Evidence, 'committed'>): number[] {
  const faults = [...silences, ...[...(kills ?? [])].map(([pid, from]) => ({ pid, from }))];
  const starts = startsIn(folder);
  const rivalsOf = rivalsAmong(starts);
  return starts.flatMap((start) => {
    const next = rivalsOf(start).find(({ at }) => at > start.at);
    const before = faults.filter(({ pid, from }) => next && pid === start.pid && from < next.at);
    return next && before.length > 0 ? Math.min(...before.map(({ from }) => Number(next.at - from) / 1e6)) : [];
  });
}

/** Counts the starts that break a promise. The steps of each run must follow one another. */
export function countRepeats(folder: string, { committed, kills, doubled = [], silences = [] }: Evidence) {
  const excuses = [...doubled];
  const isExcused = ({ runId, step }: Start) => {
    const at = excuses.indexOf(`${runId}:${step}`);
    return at >= 0 && excuses.splice(at, 1).length > 0;
  };
  const counts = { repeated: 0, 'started twice': 0 };
  const startsOfRuns = new Map<string, Start[]>();
  const starts = startsIn(folder);
  const rivalsOf = rivalsAmong(starts);
  const wasGivenUp = (start: Start) =>
    !start.isOnce &&
    !committed.has(start.mark) &&
    silences.some(
      ({ pid, from, to }) =>
        pid === start.pid && start.at < to + LATE_NS && rivalsOf(start).some(({ at }) => at > from),
    );
  for (const start of starts.filter((it) => !wasGivenUp(it))) {
    const before = startsOfRuns.get(start.runId) ?? [];
    const rulesOut = ({ step, mark, pid }: Start) => {
      if (step !== start.step) return step > start.step;
      const wasKilled = !kills || (kills.get(pid) ?? Infinity) < start.at;
      return committed.has(mark) || !wasKilled;
    };
    if (start.isOnce && before.some(({ step }) => step === start.step)) counts['started twice']++;
    else if (before.some(rulesOut) && !isExcused(start)) counts.repeated++;
    startsOfRuns.set(start.runId, [...before, start]);
  }
  return counts;
}
