import { PackrunError, messageOf } from '../../base/errors.ts';
import type { ListedBlobs } from './blobs.ts';

/** Blobs in an S3-compatible bucket. The SDK takes its endpoint, region and credentials from the usual places. */
export async function openBucket(url: string, env: Record<string, string | undefined>): Promise<ListedBlobs> {
  const name = /^s3:\/\/([a-z\d][a-z\d.-]{1,61}[a-z\d])$/.exec(url)?.[1];
  if (!name) throw new PackrunError('invalid', 'PACKRUN_BLOBS_URL names no bucket. Write s3://BUCKET, with no path.');
  const { S3Blobs } = await import('../aws/blobs.ts');
  const endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;
  // A store of one's own seldom has a host name for each bucket, or regions.
  const bucket = new S3Blobs(
    name,
    endpoint ? { endpoint, forcePathStyle: true, region: env.AWS_REGION || 'us-east-1' } : {},
  );
  function fail(cause: unknown): never {
    const remedy = 'Check PACKRUN_BLOBS_URL, AWS_ENDPOINT_URL_S3 and the credentials.';
    throw new PackrunError('unavailable', `The bucket ${name} has failed (${messageOf(cause)}). ${remedy}`, { cause });
  }
  // Before the database notes that its blobs are here.
  await bucket.get('~deployment/probe').catch(fail);
  return {
    put: (key, data) => bucket.put(key, data).catch(fail),
    get: (key) => bucket.get(key).catch(fail),
    deleteFolder: (folder) => bucket.deleteFolder(folder).catch(fail),
    keys: (folder, after) => bucket.keys(folder, after),
  };
}
