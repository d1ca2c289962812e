import { isObject, type Json } from '../base/json.ts';
import { isOptimised, sdkActionOf } from '../commands/services.ts';
import { CallError } from '../features/integrations/call-error.ts';
import { Library } from '../features/integrations/sdk/library.ts';
import { capitalized, fieldName } from '../features/integrations/sdk/names.ts';
import type { Shape } from '../features/integrations/sdk/shapes.ts';
import { validationError } from '../features/state-machines/errors.ts';
import type { Resource } from '../languages/states/program.ts';

/** The SDK's schema of a structure lists its required members first, and ends with their number. */
function requiredIn(shape: Shape): string[] {
  const schema = (shape as Shape & { getSchema(): unknown }).getSchema();
  const [names = [], , count = 0] = (Array.isArray(schema) ? schema.slice(4) : []) as [string[]?, unknown?, number?];
  return names.slice(0, count);
}

function outputShapeOf(api: string): Shape | undefined {
  const { service, action } = sdkActionOf(api) ?? {};
  try {
    return service && action ? new Library(service).shapesOf(action).output : undefined;
  } catch (error) {
    // A mock needs no client, and an integration need not be named as an action is.
    if (error instanceof CallError) return undefined;
    throw error;
  }
}

function typeOf(shape: Shape): string | undefined {
  if (shape.isStructSchema() || shape.isMapSchema()) return 'an object';
  if (shape.isListSchema()) return 'an array';
  if (shape.isNumericSchema()) return 'a number';
  if (shape.isBooleanSchema()) return 'a boolean';
  return shape.isStringSchema() || shape.isBlobSchema() || shape.isTimestampSchema() ? 'a string' : undefined;
}

const typeOfValue = (value: Json) =>
  Array.isArray(value) ? 'an array' : isObject(value) ? 'an object' : `a ${typeof value}`;

/** Refuses a mocked result that does not fit the service's action. The SDK knows types, but no enums or bounds. */
export function checkShape({ kind, name, waitsForToken, waits }: Resource, result: Json, isStrict: boolean): void {
  const api = kind === 'invoke' ? 'lambda:invoke' : kind === 'service' && name;
  const output = api && !waitsForToken && !waits && outputShapeOf(api);
  if (!api || !output) return;
  const isOwnStyle = kind === 'invoke' || isOptimised(api);
  const nameOf = isOwnStyle ? capitalized : fieldName;
  const wrong = (reason: string) => validationError(`Mock result schema validation error: ${reason}`);

  function check(shape: Shape, value: Json | undefined, field: string): void {
    const type = typeOf(shape);
    // An optimised integration gives a body, such as a function's Payload, as the JSON that it holds.
    if (value === undefined || value === null || !type || (isOwnStyle && /^(Payload|Body)$/.test(field))) return;
    if (type !== typeOfValue(value)) throw wrong(`Field '${field}' must be ${type}`);
    if (shape.isStructSchema() && isObject(value)) {
      const lacking = isStrict ? requiredIn(shape).find((member) => !(nameOf(member) in value)) : undefined;
      if (lacking) throw wrong(`Required field '${nameOf(lacking)}' is missing`);
      for (const [member, inner] of Object.entries(shape.getMemberSchemas()))
        check(inner, value[nameOf(member)], nameOf(member));
    } else if (typeof value === 'object') {
      for (const part of Object.values(value)) check(shape.getValueSchema(), part, field);
    }
  }
  check(output, result, 'result');
}
