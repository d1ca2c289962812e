import type { Blobs, Platform } from '../ports.ts';
import { SqsQueue } from './queue.ts';
import { DynamoStore } from './store.ts';

export interface AwsResources {
  table: string;
  queueUrl: string;
  deadLetterUrl: string;
  bucket: string;
  keyArn: string;
}

/** Without it, the SDK reads the environment. */
export interface AwsConnection {
  endpoint: string;
  region: string;
  credentials: { accessKeyId: string; secretAccessKey: string };
}

export interface AwsPlatform extends Platform {
  blobs: Required<Blobs>;
}

/** Most invocations touch neither S3 nor KMS, so their clients are loaded at first use. */
export function awsPlatform(resources: AwsResources, config?: AwsConnection): AwsPlatform {
  const { table, queueUrl, deadLetterUrl, bucket, keyArn } = resources;
  const store = new DynamoStore(table, config);
  const blobs = once(async () => new (await import('./blobs.ts')).S3Blobs(bucket, config));
  const keys = once(async () => new (await import('./keys.ts')).KmsKeys(keyArn, config));
  return {
    store,
    queue: new SqsQueue(queueUrl, config),
    blobs: {
      put: async (key, data) => (await blobs()).put(key, data),
      get: async (key) => (await blobs()).get(key),
      deleteFolder: async (folder) => (await blobs()).deleteFolder(folder),
      presign: async (key, method, seconds) => (await blobs()).presign(key, method, seconds),
    },
    inventory: {
      isSnapshot: false,
      items: (namespace, cursor) => store.scan(namespace, cursor),
      async *blobKeys(folder, after) {
        yield* (await blobs()).keys(folder, after);
      },
      async faults() {
        const dead = await new SqsQueue(deadLetterUrl, config).backlog();
        const remedy = `See the driver's log, and then redrive or purge ${deadLetterUrl}.`;
        return dead > 0 ? [`Messages that could not be handled: ${dead}. ${remedy}`] : [];
      },
    },
    keys: {
      generate: async (namespace) => (await keys()).generate(namespace),
      unwrap: async (namespace, wrapped) => (await keys()).unwrap(namespace, wrapped),
    },
  };
}

function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => (made ??= make());
}
