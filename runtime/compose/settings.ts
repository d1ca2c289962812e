import { PackrunError } from '../base/errors.ts';
import { DAY_MS, DEFAULT_SETTINGS, type DriverSettings } from '../driver/settings.ts';

type Environment = Record<string, string | undefined>;

export function positiveNumber(env: Environment, name: string): number | undefined {
  const text = env[name]?.trim();
  if (!text) return undefined;
  const value = /^\d+(\.\d+)?$/.test(text) ? Number(text) : 0;
  if (value > 0) return value;
  throw new PackrunError('invalid', `${name} is "${text}". Set it to a number above 0, or unset it.`);
}

/** The settings that users can change, on every back end. */
export function settingsFrom(env: Environment): Partial<DriverSettings> {
  const retentionDays = positiveNumber(env, 'PACKRUN_RETENTION_DAYS');
  return {
    transitionBudget: positiveNumber(env, 'PACKRUN_TRANSITION_BUDGET') ?? DEFAULT_SETTINGS.transitionBudget,
    expressionBudget: positiveNumber(env, 'PACKRUN_EXPRESSION_BUDGET') ?? DEFAULT_SETTINGS.expressionBudget,
    treeLimit: Math.ceil(positiveNumber(env, 'PACKRUN_TREE_LIMIT') ?? DEFAULT_SETTINGS.treeLimit),
    retentionMs: retentionDays ? Math.ceil(Math.min(retentionDays, 36_500) * DAY_MS) : DEFAULT_SETTINGS.retentionMs,
  };
}
