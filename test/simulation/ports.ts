import type { Blobs, Platform } from '../../runtime/platform/ports.ts';
import type { Machine } from './machine.ts';
import type { World } from './world.ts';

/** Starts a presigned URL. The rest is the blob's key. */
export const BUCKET_URL = 'bucket:';

/** The world's ports, as one machine reaches them. */
export function portsOf(machine: Machine, world: World): Platform & { blobs: Required<Blobs> } {
  const { store, blobs, keys } = world.platform;
  const { disk } = world;
  return {
    store: {
      get: (partition, key) => machine.read(() => store.get(partition, key)),
      range: (partition, range) => machine.read(() => store.range(partition, range)),
      put(item, condition, redoable) {
        const put = () => machine.write(() => disk.put(machine, item, condition, redoable));
        // An SDK sends a write again when its answer is lost, and the write then fails its own condition.
        return machine.fails('lostAnswer') ? put().then(put) : put();
      },
      delete: (partition, key, condition, redoable) =>
        machine.write(() => disk.delete(partition, key, condition, redoable)),
      async *due(until) {
        yield* await machine.read(async () => disk.readIndex(until));
      },
    },
    queue: { send: (messages) => machine.write(async () => world.send(messages)) },
    blobs: {
      get: (key) => machine.read(() => blobs.get(key)),
      put: (key, data) => machine.write(() => disk.putBlob(key, data)),
      deleteFolder: (folder) => machine.write(() => blobs.deleteFolder(folder)),
      presign: async (key) => BUCKET_URL + key,
    },
    keys: {
      generate: (namespace) => machine.read(() => keys.generate(namespace)),
      unwrap: (namespace, wrapped) => machine.read(() => keys.unwrap(namespace, wrapped)),
    },
  };
}
