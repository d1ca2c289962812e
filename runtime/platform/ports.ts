import type { Json } from '../base/json.ts';

/**
 * The four ports that a back end implements. Everything above them is the same code on every back end.
 * Any call may reject, and a write that rejects may still have happened.
 */
export interface Platform {
  store: Store;
  queue: Queue;
  blobs: Blobs;
  keys: Keys;
  inventory?: Inventory;
  cluster?: Cluster;
  /** The store deletes expired items by itself and for free, and a sweep is never off for days. */
  expiresItems?: boolean;
}

/** Owns what belongs to the whole deployment. No user's namespace can have this name. */
export const DEPLOYMENT_NAMESPACE = '~deployment';

/** The largest `value` of an item, in UTF-8 bytes. Larger values go to blobs. */
export const MAX_ITEM_BYTES = 350_000;

/** The longest `partition` and `key`. Both are ASCII, so a name that a user chose goes in as a digest. */
export const MAX_KEY_LENGTH = 1024;

export interface Item {
  /** Starts with the namespace. */
  partition: string;
  /** ASCII. Orders the items of a partition. */
  key: string;
  value: string;
  /** Chosen by the writer, for conditions. */
  version?: string;
  /** Lists the item in `due` from this time on (epoch milliseconds). */
  dueAt?: number;
  /** The store may delete the item at any time after this one, and may be days late in doing so. */
  expiresAt?: number;
}

export type Condition = 'absent' | { version: string };

export interface Range {
  prefix?: string;
  /** Starts past this key, in the direction of reading. */
  after?: string;
  descending?: boolean;
  /** The most items to return. Without it, all of them. */
  limit?: number;
}

export interface DueItem {
  partition: string;
  key: string;
  dueAt: number;
}

/**
 * For a write that is made again after a crash. A power cut may undo it, but only along with every later write, so a
 * back end that writes in order can save a sync.
 */
export type Redoable = 'redoable';

/** What DynamoDB does cheaply. A write that has resolved is durable, unless it is redoable. */
export interface Store {
  /** Consistent. */
  get(partition: string, key: string): Promise<Item | undefined>;
  /** False if the condition did not hold. A retried write can fail its own condition: read the item to tell. */
  put(item: Item, condition?: Condition, redoable?: Redoable): Promise<boolean>;
  /** False if the condition did not hold. Without one, deleting what is absent is true. */
  delete(partition: string, key: string, condition?: { version: string }, redoable?: Redoable): Promise<boolean>;
  /** Consistent. Returns fewer than `limit` items only at the end of the range. */
  range(partition: string, range?: Range): Promise<Item[]>;
  /** The items of all namespaces with `dueAt <= until`, in no set order. May be stale. */
  due(until: number): AsyncIterable<DueItem>;
}

export const MAX_MESSAGE_BYTES = 200_000;
export const MAX_DELAY_MS = 900_000;

export interface OutgoingMessage {
  body: string;
  /** A back end may round it up to whole seconds. */
  delayMs?: number;
  /** Lets an embedded process receive only the messages of the runs that it follows. */
  group?: string;
}

/** A message may arrive twice, late or never. Receiving is each back end's own affair. */
export interface Queue {
  send(messages: OutgoingMessage[]): Promise<void>;
  /** About how many messages are due and not yet acknowledged, on a back end where they can pile up. */
  backlog?(groups?: string[]): Promise<number>;
}

/** Keys start with the namespace, and are `/`-separated segments of letters, digits and `._~-`. */
export interface Blobs {
  /** Atomic and durable. */
  put(key: string, data: Uint8Array): Promise<void>;
  get(key: string): Promise<Uint8Array | undefined>;
  /** Deletes every blob whose key starts with `folder`, which ends in `/`. */
  deleteFolder(folder: string): Promise<void>;
  /** A short-lived URL for one transfer, on back ends whose requests and answers are limited in size. */
  presign?(key: string, method: 'GET' | 'PUT', seconds: number): Promise<string>;
}

/** Walks all that a namespace has stored. It is for backups and the doctor: no run may depend on a scan. */
export interface Inventory {
  /** Whether the pages of one walk of `items` show a single moment. */
  readonly isSnapshot: boolean;
  /** A page may be empty and still have a cursor. */
  items(namespace: string, cursor?: string): Promise<{ items: Item[]; cursor?: string }>;
  /** Below a namespace or a folder of it, in an order of its own, which `after` continues. None that is in transit. */
  blobKeys(folder: string, after?: string): AsyncIterable<string>;
  /** Those that have any item, on a back end that can tell without a scan. */
  namespaces?(): Promise<string[]>;
  /** What is wrong with the back end itself, each with its remedy. */
  faults(): Promise<string[]>;
}

export interface ServerInfo {
  id: string;
  host: string;
  pid: number;
  /** A program that embeds packrun has none. */
  url?: string;
  version: string;
  /** One that is `lost` has fallen silent without saying so. */
  status: 'serving' | 'draining' | 'lost';
  startedAt: string;
  lastSeenAt: string;
  /** How many threads it may use, and how many of them are in use. */
  workers: number;
  busy: number;
  /** Runs that wait for room there. */
  queued: number;
  /** Against the database's clock. */
  clockAheadMs: number;
}

/** The servers of a back end that has several, on machines of their own. No run depends on it. */
export interface Cluster {
  servers(): Promise<ServerInfo[]>;
  /** What each other server has last shown of the namespace's runs that wait for room there. */
  backlogs(namespace: string): Promise<Json[]>;
  /** Tells the other servers, which may miss it. A topic is one word. */
  announce(topic: string, text: string): void;
  listen(topic: string, listener: (text: string) => void): void;
}

export interface DataKey {
  /** 32 bytes. */
  plain: Uint8Array;
  /** The same key in a form that is safe to store. */
  wrapped: Uint8Array;
}

/** Envelope encryption. A key wrapped for one namespace does not unwrap for another. */
export interface Keys {
  generate(namespace: string): Promise<DataKey>;
  unwrap(namespace: string, wrapped: Uint8Array): Promise<Uint8Array>;
}
