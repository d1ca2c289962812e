import type { ObjectWrite } from '../../commands/objects.ts';
import type { Handler } from '../../driver/handler.ts';
import type { ContextOf } from '../common/context.ts';
import { commandsOf, idOf, type Named } from '../common/handlers.ts';
import type { ObjectsContext } from './context.ts';

export function objectHandlers(contextOf: ContextOf<ObjectsContext>): Handler[] {
  const command = commandsOf(contextOf);
  return [
    command<Named & { kind?: string }>('object.get', { name: 'string', kind: 'string?' }, async ({ objects }, input) =>
      (await objects()).get(input.kind, input.name),
    ),
    command<ObjectWrite>('object.put', { object: 'object', mode: 'string?' }, async ({ objects }, input, from) =>
      (await objects()).put(input, idOf(from)),
    ),
    command<Named & { kind: string }>(
      'object.remove',
      { name: 'string', kind: 'string' },
      async ({ objects }, input, from) => (await objects()).remove(input.kind, input.name, idOf(from)),
    ),
  ];
}
