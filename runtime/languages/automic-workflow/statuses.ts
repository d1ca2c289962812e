/** The ends of a task, by Automic's numbers. */
export const STATUS = {
  notOk: 1800,
  fault: 1820,
  cancelled: 1850,
  unblocked: 1899,
  ok: 1900,
  empty: 1910,
  offCalendar: 1920,
  inactive: 1921,
  otherBranch: 1926,
  skippedByDependency: 1930,
  skippedBySync: 1931,
  skippedByCondition: 1933,
  skippedByHand: 1934,
  late: 1940,
} as const;

type Span = [first: number, last: number];

/** The names of single statuses come first. */
const SPANS: Record<string, Span[]> = {
  ENDED_OK: [[1900, 1900]],
  ENDED_NOT_OK: [[1800, 1801]],
  FAULT_OTHER: [[1820, 1820]],
  ENDED_CANCEL: [[1850, 1850]],
  ENDED_EMPTY: [[1910, 1912]],
  ENDED_INACTIVE: [[1919, 1926]],
  ENDED_SKIPPED: [[1930, 1934]],
  ENDED_TIMEOUT: [[1940, 1942]],
  ANY_OK: [[1900, 1999]],
  ANY_ABEND: [[1800, 1899]],
  ANY_SKIPPED: [
    [1920, 1920],
    [1922, 1922],
    [1930, 1931],
    [1940, 1942],
  ],
  ANY_ABEND_EXCEPT_FAULT: [
    [1800, 1815],
    [1850, 1899],
  ],
  ANY_EXCEPT_FAULT: [
    [1800, 1815],
    [1850, 1999],
  ],
  ANY_OK_OR_UNBLOCKED: [[1899, 1999]],
  ENDED_OK_OR_UNBLOCKED: [[1899, 1900]],
  ENDED_OK_OR_EMPTY: [
    [1900, 1900],
    [1910, 1912],
  ],
  ENDED_OK_OR_INACTIV: [
    [1900, 1900],
    [1920, 1922],
  ],
};

export const STATUS_NAMES = Object.keys(SPANS);

export function hasStatus(status: number, name: string | undefined): boolean {
  return name === undefined || SPANS[name]!.some(([first, last]) => status >= first && status <= last);
}

export const isAbend = (status: number | undefined) => status !== undefined && status < STATUS.ok;

export const nameOfStatus = (status: number) => STATUS_NAMES.find((name) => hasStatus(status, name))!;

const RESULTS: Record<string, number> = {
  succeeded: STATUS.ok,
  skipped: STATUS.skippedBySync,
  cancelled: STATUS.cancelled,
  timed_out: STATUS.cancelled,
};

/** How a run that has ended counts. */
export const statusOfRun = ({ status }: { status: string }) => RESULTS[status] ?? STATUS.notOk;
