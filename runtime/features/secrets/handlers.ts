import { secretReference } from '../../commands/variables.ts';
import type { Handler } from '../../driver/handler.ts';
import type { ContextOf } from '../common/context.ts';
import { commandsOf, type Named } from '../common/handlers.ts';
import type { SecretsContext } from './context.ts';
import { SecretStore } from './secret-store.ts';

export function secretHandlers(contextOf: ContextOf<SecretsContext>): Handler[] {
  return [
    commandsOf(contextOf)<Named>('secret.get', { name: 'string' }, async ({ store, sealer, namespace }, { name }) => {
      await new SecretStore(store).get(namespace, name);
      return (await sealer.sealerFor(namespace))(secretReference(name));
    }),
  ];
}
