import type { Store } from '../../platform/ports.ts';
import { digestOf } from '../common/ledger.ts';
import type { Lesson } from './adaptive.ts';

const SHARDS = 4;
const NEWEST_PER_SHARD = 50;
const KEEP_MS = 400 * 86_400_000;

/** Successful runs with their features, and when the runtimes of a subject were last reset. */
export class Lessons {
  constructor(
    private readonly store: Store,
    private readonly namespace: string,
  ) {}

  async add(subject: string, id: string, lesson: Lesson): Promise<void> {
    const digest = digestOf(id);
    const item = {
      partition: this.partitionOf(subject, Number.parseInt(digest.slice(0, 2), 16) % SHARDS),
      key: `${String(lesson.startedAt).padStart(15, '0')}/${digest.slice(0, 8)}`,
      value: JSON.stringify({ format: 1, ...lesson }),
      expiresAt: lesson.startedAt + KEEP_MS,
    };
    await this.store.put(item, undefined, 'redoable');
  }

  /** Oldest first. */
  async newest(subject: string): Promise<Lesson[]> {
    const shards = Array.from({ length: SHARDS }, (_, shard) =>
      this.store.range(this.partitionOf(subject, shard), { descending: true, limit: NEWEST_PER_SHARD }),
    );
    const lessons = (await Promise.all(shards)).flat().map(({ value }) => JSON.parse(value) as Lesson);
    return lessons.sort((a, b) => a.startedAt - b.startedAt);
  }

  /** What ended up to this time no longer counts. */
  async resetAt(subject: string): Promise<number> {
    const item = await this.store.get(this.partitionOf(subject, 'reset'), 'v1');
    return Number(item?.value ?? 0);
  }

  async reset(subject: string, now: number): Promise<void> {
    await this.store.put({ partition: this.partitionOf(subject, 'reset'), key: 'v1', value: String(now) });
  }

  private partitionOf(subject: string, shard: number | 'reset'): string {
    return `${this.namespace}/lessons/${digestOf(subject)}/${shard}`;
  }
}
