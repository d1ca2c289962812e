import { hasCode } from '../../base/errors.ts';
import { hashOf } from '../../base/fingerprint.ts';
import type { JsonObject } from '../../base/json.ts';
import { workerMailbox, type ActivityOffer } from '../../commands/activities.ts';
import { runOfTaskToken } from '../../commands/basic.ts';
import type { Needs } from '../common/context.ts';
import { untilWon } from '../common/contention.ts';
import { timeKey } from '../common/time-index.ts';
import { activityPartition, activityTaskPartition } from './keys.ts';

export type ActivitiesContext = Needs<'namespace' | 'store' | 'driver' | 'clock' | 'random' | 'uuid'>;

export interface Activity {
  format: 1;
  name: string;
  createdAt: number;
  tags: [key: string, value: string][];
  encryptionConfiguration?: JsonObject;
}

/** Workers that ask at once would all race for the oldest task, so each begins at one of so many. */
const TASKS_READ = 10;

const keyOf = ({ at, token }: ActivityOffer) => `${timeKey(at)}/${hashOf(token)}`;

/** The activities of a namespace, each with its queue. The queue only finds tasks: a run decides who gets one. */
export class Activities {
  private readonly partition: string;

  constructor(private readonly context: ActivitiesContext) {
    this.partition = activityPartition(context.namespace);
  }

  async find(name: string): Promise<Activity | undefined> {
    const item = await this.context.store.get(this.partition, hashOf(name));
    return item && (JSON.parse(item.value) as Activity);
  }

  async all(): Promise<Activity[]> {
    return (await this.context.store.range(this.partition)).map(({ value }) => JSON.parse(value) as Activity);
  }

  /** `change` is repeated if another write comes first. */
  change(name: string, change: (activity: Activity | undefined) => Activity): Promise<Activity> {
    const { store, uuid } = this.context;
    return untilWon(this.context, async () => {
      const stored = await store.get(this.partition, hashOf(name));
      const activity = change(stored && (JSON.parse(stored.value) as Activity));
      const item = { partition: this.partition, key: hashOf(name), value: JSON.stringify(activity), version: uuid() };
      return (await store.put(item, stored ? { version: stored.version! } : 'absent')) ? activity : undefined;
    });
  }

  /** Its tasks go on waiting, and are there again for an activity of the same name. */
  async remove(name: string): Promise<void> {
    await this.context.store.delete(this.partition, hashOf(name));
  }

  async offer(offer: ActivityOffer): Promise<void> {
    const partition = this.queueOf(offer.activity);
    await this.context.store.put({ partition, key: keyOf(offer), value: JSON.stringify(offer) });
  }

  async withdraw(offer: ActivityOffer): Promise<void> {
    await this.context.store.delete(this.queueOf(offer.activity), keyOf(offer));
  }

  /** One of the oldest tasks, which no other worker gets. */
  async take(name: string, workerName: string | undefined): Promise<ActivityOffer | undefined> {
    const { store, random } = this.context;
    for (let items; (items = await store.range(this.queueOf(name), { limit: TASKS_READ })).length > 0;) {
      const others = items.slice(1);
      const from = Math.floor(random() * others.length);
      for (const { value } of [items[0]!, ...others.slice(from), ...others.slice(0, from)]) {
        const offer = JSON.parse(value) as ActivityOffer;
        if (await this.claim(offer, workerName)) return offer;
      }
    }
    return undefined;
  }

  private async claim(offer: ActivityOffer, workerName: string | undefined): Promise<boolean> {
    const { driver, namespace } = this.context;
    const post = { mailbox: workerMailbox(offer.token), result: { output: workerName ?? null }, keep: false };
    const run = await driver
      .control({ namespace, runId: runOfTaskToken(offer.token) }, { type: 'post', ...post, label: 'activity worker' })
      .catch((error: unknown) => {
        if (!hasCode(error, 'conflict')) throw error;
      });
    // A failure here must not lose a task that is taken: its run withdraws it too.
    await (run ? this.withdraw(offer).catch(() => undefined) : this.withdraw(offer));
    return run !== undefined;
  }

  private queueOf(name: string): string {
    return activityTaskPartition(this.context.namespace, name);
  }
}
