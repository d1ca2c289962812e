import { digestOf } from '../../base/fingerprint.ts';

export const runtimePartition = (namespace: string, definition: string, shard: number | string) =>
  `${namespace}/samples/${digestOf(definition)}/${shard}`;

/** Says which of those hold runtimes of a subject. */
export const pointerPartition = (namespace: string, subject: string) => `${namespace}/sampled/${digestOf(subject)}`;

export const trainingPartition = (namespace: string, subject: string, shard: number | 'reset') =>
  `${namespace}/lessons/${digestOf(subject)}/${shard}`;
