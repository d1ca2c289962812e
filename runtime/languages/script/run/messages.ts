import type { Place } from '../syntax.ts';

// The numbers are Automic's, since scripts test for them. `&04` stands for the fourth part of an error's insert.

export const MESSAGE = {
  noReferenceRun: 7014,
  noRunToCancel: 11049,
  cannotCancel: 11050,
  noRunToRollBack: 11121,
  cannotRollBack: 12107,
  notAWorkflow: 12113,
  stillActive: 12205,
  inUse: 20217,
  noTypeOfObject: 20223,
  noRun: 20282,
  noAgent: 20291,
  noCalendar: 20327,
  noKeyword: 20328,
  cannotRestart: 20346,
  agentUnavailable: 20349,
  cannotStart: 20380,
  startsItself: 20423,
  noDayInPeriod: 20456,
  noLoginObject: 20476,
  noLoginEntry: 20482,
  cannotWrite: 20554,
  noObjectToRestart: 20628,
  badType: 20640,
  exists: 20644,
  noObject: 20645,
  hasValues: 20651,
  noFolder: 20657,
  endBeforeStart: 20670,
  badName: 20710,
  cannotModify: 20738,
  mailFailed: 50006,
} as const;

const ERRORS: Record<keyof typeof MESSAGE, string> = {
  noReferenceRun: "There is no run '&04' to refer to.",
  noRunToCancel: "There is no run '&04' to cancel.",
  cannotCancel: 'The run cannot be cancelled: &04',
  noRunToRollBack: "There is no run '&04' to roll back.",
  cannotRollBack: 'The run cannot be rolled back: &04',
  notAWorkflow: "'&04' is not a workflow.",
  stillActive: "Run '&04' has not ended.",
  inUse: 'The object cannot be removed: &04',
  noTypeOfObject: "There is no object '&04'.",
  noRun: "There is no run '&04'.",
  noAgent: "There is no agent '&04'.",
  noCalendar: "There is no calendar '&04'.",
  noKeyword: "The calendar has no keyword '&04'.",
  cannotRestart: 'The run cannot be restarted: &04',
  agentUnavailable: 'The agent could not do it: &04',
  cannotStart: 'The object was not activated: &04',
  startsItself: "'&04' cannot activate itself.",
  noDayInPeriod: "The calendar keyword '&04' has no day in the period.",
  noLoginObject: "There is no login object '&04'.",
  noLoginEntry: "The login object has no entry '&04'.",
  cannotWrite: 'The file was not written: &04',
  noObjectToRestart: "There is no object '&04' to restart.",
  badType: "'&04' is not a data type.",
  exists: "There is an object '&04' already.",
  noObject: "There is no object '&04'.",
  hasValues: "The type of '&04' cannot change while it has values.",
  noFolder: "Destination folder '&04' not found.",
  endBeforeStart: "The keyword '&04' would end before it starts.",
  badName: "'&04' is not a valid name.",
  cannotModify: 'The run cannot be changed: &04',
  mailFailed: 'The mail was not sent: &04',
};

/** Automic's status for each of ours. A script that waits counts as active there too. */
export const STATUS_CODES: Record<string, number> = {
  queued: 1300,
  running: 1550,
  waiting: 1550,
  suspended: 1563,
  failed: 1800,
  cancelled: 1850,
  succeeded: 1900,
  skipped: 1930,
  timed_out: 1940,
};

const STATUS_TEXTS = new Map([
  [1300, 'Preparing'],
  [1550, 'Active'],
  [1563, 'STOP - suspended.'],
  [1800, 'ENDED_NOT_OK - aborted.'],
  [1850, 'ENDED_CANCEL - manually canceled.'],
  [1900, 'ENDED_OK - ended normally.'],
  [1930, 'ENDED_SKIPPED - skipped.'],
  [1940, 'ENDED_TIMEOUT - timed out.'],
]);

const ERROR_TEXTS = new Map<number, string>(
  Object.entries(MESSAGE).map(([key, number]) => [number, ERRORS[key as keyof typeof MESSAGE]]),
);

export const statusText = (number: number) => STATUS_TEXTS.get(number);

export function messageType(number: number): string | undefined {
  return ERROR_TEXTS.has(number) ? 'E' : STATUS_TEXTS.has(number) ? 'I' : undefined;
}

export function insertOf({ origin, line }: Place, detail: string): string {
  return `${origin.object}|${String(line).padStart(4, '0')}||${detail}`;
}

/** Of a number that is not known here, it is the number and the insert. */
export function messageText(number: number, insert: string, extent: 'whole' | 'cause' = 'whole'): string {
  const label = `U${String(number).padStart(7, '0')}`;
  const cause = ERROR_TEXTS.get(number);
  if (cause === undefined) return STATUS_TEXTS.get(number) ?? `${label} ${insert}`.trimEnd();
  const [object = '', line = '', , ...detail] = insert.split('|');
  const where = extent === 'whole' ? `Runtime error in object '${object}', line '${line}'. ` : '';
  return `${label} ${where}${cause.replace('&04', () => detail.join('|'))}`;
}

export const storedLine = (name: string, value: string) => `Variable '&${name}' was stored with the value '${value}'.`;

/** A line of a report as Automic shows it, at a time in ISO 8601. */
export function reportLine(at: string, text: string): string {
  const number = /^Variable '&\S+' was stored with the value '/.test(text) ? 'U0020206' : 'U0020408';
  return `${at.slice(0, 10)} ${at.slice(11, 19)} - ${number} ${text}`;
}
