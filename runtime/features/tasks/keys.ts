import { createHash } from 'node:crypto';

/** The index of the open tasks. */
export const openTaskPartition = (namespace: string) => `${namespace}/inbox`;

export const taskPartition = (namespace: string, id: string) => `${namespace}/task/${id}`;

export const taskFolder = (namespace: string, id: string) => `${taskPartition(namespace, id)}/`;

export const contentBlob = (namespace: string, id: string) => `${taskFolder(namespace, id)}content`;

export const linkPartition = (namespace: string, secret: string) =>
  `${namespace}/task-link/${createHash('sha256').update(secret).digest('hex')}`;
