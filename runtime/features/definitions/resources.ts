import { createHash } from 'node:crypto';
import { PackrunError } from '../../base/errors.ts';
import type { JobRequest } from '../../commands/agents.ts';
import type { Blobs } from '../../platform/ports.ts';
import { resourceBlob } from './keys.ts';

// The files of storage objects, kept by their checksums. A delivery has each as a file of Base64.

export const RESOURCE_SUFFIX = '.resource';

/** One name, which cannot lead out of the job's folder. */
export const RESOURCE_FILE = /^(?!\.\.?$)[^\\/:\p{Cc}]{1,200}$/u;

export const isResourceFile = (file: string) => file.endsWith(RESOURCE_SUFFIX);

export const checksumOf = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest('hex');

export async function storeResource(blobs: Blobs, namespace: string, base64: string): Promise<void> {
  const bytes = Buffer.from(base64, 'base64');
  await blobs.put(resourceBlob(namespace, checksumOf(bytes)), bytes);
}

export function loadResources(blobs: Blobs, namespace: string, resources: JobRequest['resources'] = []) {
  return Promise.all(
    resources.map(async ({ file, sha256 }) => {
      const bytes = await blobs.get(resourceBlob(namespace, sha256));
      if (bytes) return { file, base64: Buffer.from(bytes).toString('base64') };
      throw new PackrunError(
        'invalid',
        `The file ${file} of a storage object is not installed. Install the zip that holds it.`,
      );
    }),
  );
}
