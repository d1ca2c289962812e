import type { Json } from '../../../base/json.ts';
import { QUERY_FAILED, RUNTIME, StateError } from '../errors.ts';
import type { ExpressionScope } from './scope.ts';
import { resolve, type Template } from './templates.ts';
import { parseTimestamp, preview, refuseSecrets } from './values.ts';
import type { Work } from './work.ts';

/** The values that a field takes, whether it is written out or computed. */
export interface Domain<T> {
  /** Completes "must be …". */
  expected: string;
  read(value: Json): T | undefined;
}

/** A field such as `TimeoutSeconds`, given as a value, by its `…Path` twin, or as a JSONata expression. */
export interface Setting<T> {
  field: string;
  template: Template;
  domain: Domain<T>;
  /** Decides the name of the error, where the template does not tell. */
  isJsonata?: boolean;
}

export function wholeNumber(least: number, most = Infinity): Domain<number> {
  return {
    expected: most === Infinity ? `a whole number of at least ${least}` : `a whole number from ${least} to ${most}`,
    read: (value) =>
      typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most ? value : undefined,
  };
}

export const LONGEST_SECONDS = 99_999_999;
export const DURATION = wholeNumber(1, LONGEST_SECONDS);

export const PERCENTAGE: Domain<number> = {
  expected: 'a number from 0 to 100',
  read: (value) => (typeof value === 'number' && value >= 0 && value <= 100 ? value : undefined),
};
export const TEXT: Domain<string> = {
  expected: 'a string',
  read: (value) => (typeof value === 'string' ? value : undefined),
};
export const BOOLEAN: Domain<boolean> = {
  expected: 'true or false',
  read: (value) => (typeof value === 'boolean' ? value : undefined),
};
export const LIST: Domain<Json[]> = {
  expected: 'an array',
  read: (value) => (Array.isArray(value) ? value : undefined),
};
export const TIMESTAMP: Domain<number> = { expected: 'a timestamp such as 2030-01-31T12:00:00Z', read: parseTimestamp };

export function oneOf<const T extends string>(...choices: T[]): Domain<T> {
  return {
    expected: choices.map((choice) => `"${choice}"`).join(' or '),
    read: (value) => choices.find((choice) => choice === value),
  };
}

export function* settle<T>(
  { field, template, domain, isJsonata }: Setting<T>,
  data: Json,
  scope: ExpressionScope,
): Work<T> {
  const value = yield* resolve(template, data, scope);
  const isPath = !isJsonata && (template.kind === 'path' || template.kind === 'call');
  // Step Functions parses a number out of the text that a path finds.
  const isNumeral = isPath && typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value);
  const setting = domain.read(value) ?? (isNumeral ? domain.read(Number(value)) : undefined);
  if (setting !== undefined) return setting;
  refuseSecrets(domain === TEXT ? value : null, field);
  throw new StateError(isPath ? RUNTIME : QUERY_FAILED, `${field} must be ${domain.expected}, not ${preview(value)}.`);
}
