import type { ServiceProvider } from '../../../actions/services.ts';
import type { Item, Platform, Store } from '../../platform/ports.ts';

/** As the service `StoreWrapper`, it stands between packrun and its store. */
export interface StoreWrapper {
  wrap(store: Store): Store;
}

/** As the service `ValueEncoding`, it encodes every value and blob that is stored, say to compress or encrypt it. */
export interface ValueEncoding {
  encode(bytes: Uint8Array): Uint8Array;
  decode(bytes: Uint8Array): Uint8Array;
}

export function wrapPlatform(platform: Platform, services: ServiceProvider | undefined): Platform {
  const store = services?.find<StoreWrapper>('StoreWrapper')?.wrap(platform.store) ?? platform.store;
  const encoding = services?.find<ValueEncoding>('ValueEncoding');
  return encoding ? encoded({ ...platform, store }, encoding) : { ...platform, store };
}

function encoded({ store, blobs, inventory, ...rest }: Platform, encoding: ValueEncoding): Platform {
  const encode = (text: string) => Buffer.from(encoding.encode(Buffer.from(text))).toString('base64');
  const decode = (item: Item) => ({
    ...item,
    value: Buffer.from(encoding.decode(Buffer.from(item.value, 'base64'))).toString(),
  });
  return {
    ...rest,
    inventory: inventory && {
      isSnapshot: inventory.isSnapshot,
      items: (...where) => inventory.items(...where).then((page) => ({ ...page, items: page.items.map(decode) })),
      blobKeys: (...where) => inventory.blobKeys(...where),
      namespaces: inventory.namespaces?.bind(inventory),
      faults: () => inventory.faults(),
    },
    store: {
      get: (partition, key) => store.get(partition, key).then((item) => item && decode(item)),
      put: (item, ...how) => store.put({ ...item, value: encode(item.value) }, ...how),
      delete: (...what) => store.delete(...what),
      range: async (partition, range) => (await store.range(partition, range)).map(decode),
      due: (until) => store.due(until),
    },
    blobs: {
      put: (key, data) => blobs.put(key, encoding.encode(data)),
      get: (key) => blobs.get(key).then((data) => data && encoding.decode(data)),
      deleteFolder: (folder) => blobs.deleteFolder(folder),
    },
  };
}
