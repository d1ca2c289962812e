import type { Json, JsonObject } from '../../../base/json.ts';
import type { Turn } from '../../../driver/interpreter.ts';

/** What an expression can read, beside the data that `$` stands for. */
export interface ExpressionScope {
  readonly turn: Pick<Turn, 'now' | 'random' | 'uuid' | 'expressionBudget' | 'scheduler'>;
  /** The state's input, before any processing. */
  readonly input: Json;
  readonly result?: Json;
  readonly errorOutput?: Json;
  variable(name: string): Json | undefined;
  context(): JsonObject;
}
