import { TARGET_DESCRIBE, TARGET_REMOVE } from '../../commands/runs.ts';
import type { Handler } from '../../driver/handler.ts';
import type { ContextOf } from '../common/context.ts';
import { queriesOf } from '../common/handlers.ts';
import type { DefinitionsContext } from './context.ts';
import { describeTarget, removeTarget } from './targets.ts';

export function definitionHandlers(contextOf: ContextOf<DefinitionsContext>): Handler[] {
  const query = queriesOf(contextOf);
  return [query(TARGET_DESCRIBE, describeTarget), query(TARGET_REMOVE, removeTarget)];
}
