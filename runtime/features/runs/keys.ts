import { hashOf } from '../../base/fingerprint.ts';
import { rootOf, type RunAddress } from '../../driver/records.ts';
import { shardOf } from '../common/time-index.ts';

const SHARDS = 16;

const listPartition = (namespace: string, shard: number) => `${namespace}/runs/${shard}`;

export const runListPartition = (namespace: string, runId: string) => listPartition(namespace, shardOf(runId, SHARDS));

export const runListPartitions = (namespace: string) =>
  Array.from({ length: SHARDS }, (_, shard) => listPartition(namespace, shard));

export const idempotencyPartition = (namespace: string, key: string) => `${namespace}/idempotency/${hashOf(key)}`;

export const treePartition = ({ namespace, runId }: RunAddress) => `${namespace}/trees/${rootOf(runId)}`;

export const notePartition = ({ namespace, runId }: RunAddress) => `${namespace}/run-notes/${runId}`;
