import type { Prompt, PromptAnswer } from '../../agent/jobs/spool.ts';
import type { Clock } from '../../base/clock.ts';
import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { DAY_MS } from '../../driver/settings.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Store } from '../../platform/ports.ts';
import type { Sealer } from '../secrets/sealer.ts';
import { promptPartition } from './keys.ts';
import { keyOf } from './orders.ts';

export interface OpenPrompt {
  id: string;
  runId: string;
  agent: string;
  text: string;
  /** It asks for a password, so its answer is masked in the report. */
  hidden: boolean;
  since: string;
}

interface Stored extends Prompt {
  format: 1;
  runId: string;
  agent: string;
  since: number;
  /** A sealed `PromptAnswer`. */
  answer?: Json;
}

/** The prompts of interactive jobs that wait for an operator. A job has at most one. */
export class Prompts {
  constructor(
    private readonly store: Store,
    private readonly sealer: Sealer,
    private readonly clock: Clock,
  ) {}

  /** Idempotent. Gives the answer once there is one. */
  async show(address: AttemptAddress, agent: string, prompt: Prompt): Promise<PromptAnswer | undefined> {
    const { namespace, runId } = address;
    const [partition, key] = [promptPartition(namespace), keyOf(address)];
    const item = await this.store.get(partition, key);
    const known = item && (JSON.parse(item.value) as Stored);
    if (known?.answer && known.serial === prompt.serial) {
      return (await this.sealer.open(namespace, known.answer)).value as unknown as PromptAnswer;
    }
    if (known && known.serial >= prompt.serial) return undefined;
    const since = this.clock.now();
    const value = JSON.stringify({ format: 1, ...prompt, runId, agent, since } satisfies Stored);
    await this.store.put({ partition, key, value, version: String(prompt.serial), expiresAt: since + 2 * DAY_MS });
    return undefined;
  }

  async withdraw(address: AttemptAddress): Promise<void> {
    await this.store.delete(promptPartition(address.namespace), keyOf(address));
  }

  async list(namespace: string): Promise<OpenPrompt[]> {
    return (await this.store.range(promptPartition(namespace))).flatMap(({ key, value }) => {
      const { serial, runId, agent, text, hidden, since, answer } = JSON.parse(value) as Stored;
      return answer ? [] : { id: `${key}-${serial}`, runId, agent, text, hidden, since: new Date(since).toISOString() };
    });
  }

  /** Without a text, the answer is EOF. */
  async answer(namespace: string, id: string, { text, secret }: Omit<PromptAnswer, 'serial'>): Promise<void> {
    // A terminal would act on a control character, and cuts a longer line.
    if (text !== undefined && (/\p{Cc}/u.test(text) || Buffer.byteLength(text) > 1000)) {
      throw new PackrunError('invalid', 'An answer is one line of up to 1000 bytes, with no control character.');
    }
    const [, key, serial] = /^([\w.-]{1,200})-(\d{1,9})$/.exec(id) ?? [];
    const item = key === undefined ? undefined : await this.store.get(promptPartition(namespace), key);
    if (item && serial !== undefined && item.version === serial) {
      const stored = JSON.parse(item.value) as Stored;
      const seal = await this.sealer.sealerFor(namespace);
      const answer = seal({
        serial: stored.serial,
        secret: Boolean(secret) || stored.hidden,
        ...(text !== undefined && { text }),
      });
      const answered = { ...item, value: JSON.stringify({ ...stored, answer }), version: 'answered' };
      if (await this.store.put(answered, { version: serial })) return;
      if ((await this.store.get(item.partition, item.key))?.value === answered.value) return;
    }
    const message = `No prompt "${id}" waits: it has been answered, or its job has gone on. See "packrun tasks list".`;
    throw new PackrunError('not_found', message);
  }
}
