import { digestOf } from '../../base/fingerprint.ts';
import type { Store } from '../../platform/ports.ts';
import type { TrainingSample } from './adaptive.ts';
import { trainingPartition } from './keys.ts';

const SHARDS = 4;
const NEWEST_PER_SHARD = 50;
const KEEP_MS = 400 * 86_400_000;

/** Successful runs with their features, and when the runtimes of a subject were last reset. */
export class SampleStore {
  constructor(
    private readonly store: Store,
    private readonly namespace: string,
  ) {}

  async add(subject: string, id: string, sample: TrainingSample): Promise<void> {
    const digest = digestOf(id);
    const item = {
      partition: trainingPartition(this.namespace, subject, Number.parseInt(digest.slice(0, 2), 16) % SHARDS),
      key: `${String(sample.startedAt).padStart(15, '0')}/${digest.slice(0, 8)}`,
      value: JSON.stringify({ format: 1, ...sample }),
      expiresAt: sample.startedAt + KEEP_MS,
    };
    await this.store.put(item, undefined, 'redoable');
  }

  /** Oldest first. */
  async newest(subject: string): Promise<TrainingSample[]> {
    const shards = Array.from({ length: SHARDS }, (_, shard) =>
      this.store.range(trainingPartition(this.namespace, subject, shard), {
        descending: true,
        limit: NEWEST_PER_SHARD,
      }),
    );
    const samples = (await Promise.all(shards)).flat().map(({ value }) => JSON.parse(value) as TrainingSample);
    return samples.sort((a, b) => a.startedAt - b.startedAt);
  }

  /** What ended up to this time no longer counts. */
  async resetAt(subject: string): Promise<number> {
    const item = await this.store.get(trainingPartition(this.namespace, subject, 'reset'), 'v1');
    return Number(item?.value ?? 0);
  }

  async reset(subject: string, now: number): Promise<void> {
    await this.store.put({
      partition: trainingPartition(this.namespace, subject, 'reset'),
      key: 'v1',
      value: String(now),
    });
  }
}
