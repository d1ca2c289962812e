import { z } from 'zod';
import { PackrunError } from '../base/errors.ts';

/** All that is wrong comes in one error. */
export function parse<T>(schema: z.ZodType<T>, value: unknown, what: string, remedy = ' See /openapi.json.'): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => {
    const field = z.core.toDotPath(path);
    return { field, message: field ? `"${field}": ${message}.` : `${message}.` };
  });
  const reasons = problems.map(({ message }) => message).join(' ');
  throw new PackrunError('invalid', `${what} is not valid. ${reasons}${remedy}`, { problems });
}
