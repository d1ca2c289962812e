import { idOfKey } from '../common/handlers.ts';
import type { ObjectsClient } from './client.ts';
import type { ObjectsContext } from './context.ts';

export function objectService({ objects }: ObjectsContext): ObjectsClient {
  return {
    list: async (only) => (await (await objects()).list(only)).map(({ kind, name, title }) => ({ kind, name, title })),
    get: async (kind, name) => (await objects()).get(kind, name),
    put: async (write, key) => (await objects()).put(write, idOfKey(key)),
    remove: async (kind, name, key) => (await objects()).remove(kind, name, idOfKey(key)),
  };
}
