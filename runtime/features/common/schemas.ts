import type { ZodType } from 'zod';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import type { Zod } from './operation.ts';

// Data is passed on as it was parsed: a copy would drop a key such as `__proto__`.
export const json = (z: Zod) => z.unknown() as ZodType<Json>;
export const jsonObject = (z: Zod) =>
  z.unknown().refine(isObject, 'Expected an object').meta({ type: 'object' }) as ZodType<JsonObject>;

export const optionalText = (z: Zod) => z.string().optional();
export const time = (z: Zod) => z.string().meta({ format: 'date-time' });
export const count = (z: Zod, most: number) => z.coerce.number().int().min(1).max(most).optional();
export const zips = (z: Zod) => z.array(z.base64()).optional().describe('Packs, each as its zip in Base64.');
export const inNamespace = (z: Zod) => z.strictObject({ namespace: optionalText(z) });

export const diagnostic = (z: Zod) =>
  z.object({
    object: z.string(),
    file: z.string(),
    line: z.int(),
    column: z.int(),
    severity: z.enum(['error', 'unsupported', 'warning']),
    code: z.string(),
    message: z.string(),
  });
