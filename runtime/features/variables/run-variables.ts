import { PackrunError } from '../../base/errors.ts';
import { digestOf } from '../../base/fingerprint.ts';
import { setOwn, type Json, type JsonObject } from '../../base/json.ts';
import type { RunVariableWrite } from '../../commands/variables.ts';
import { rootOf } from '../../driver/records.ts';
import { DAY_MS } from '../../driver/settings.ts';
import type { VariablesContext } from './context.ts';
import { runVariablePartition } from './keys.ts';
import { LARGEST_VALUE_BYTES, preview } from './values.ts';

/** Beyond the retention. Nothing is written when a run ends, so they must outlast a run that waits long. */
const KEEP_MS = 400 * DAY_MS;

type Stored = [name: string, value: Json];

/** Variables of a run, kept beside it: a child reads those of the runs above it, and nothing is copied at its start. */
export class RunVariables {
  constructor(private readonly context: Omit<VariablesContext, 'declared'>) {}

  async get(runId: string, own = false): Promise<JsonObject> {
    const line = [runId];
    for (let above = own ? undefined : await this.parentOf(runId); above; above = await this.parentOf(above)) {
      line.unshift(above);
    }
    const layers = await Promise.all(
      line.map((id) => this.context.ledger.all<Stored>(this.context.namespace, runVariablePartition(id))),
    );
    const variables: JsonObject = {};
    for (const [name, value] of layers.flat()) setOwn(variables, name, value);
    return variables;
  }

  async set(runId: string, { values, to = 'self' }: RunVariableWrite, id: string): Promise<null> {
    if (!['self', 'parent', 'top'].includes(to)) {
      throw new PackrunError('invalid', `"to" must be self, parent or top, not ${preview(to)}.`);
    }
    const entries = Object.entries(values);
    const [tooLarge] = entries.find((entry) => Buffer.byteLength(JSON.stringify(entry)) > LARGEST_VALUE_BYTES) ?? [];
    if (tooLarge !== undefined) {
      const message = `The run variable ${preview(tooLarge)} is over ${LARGEST_VALUE_BYTES} bytes. Pass it as input or output.`;
      throw new PackrunError('invalid', message);
    }

    let owner = runId;
    if (to === 'parent') owner = (await this.parentOf(runId)) ?? runId;
    if (to === 'top')
      for (let above: string | undefined = runId; above; above = await this.parentOf(above)) owner = above;
    const { clock, settings } = this.context;
    const expiresAt = Math.min(clock.now() + settings.retentionMs + KEEP_MS, Number.MAX_SAFE_INTEGER);
    const writes = entries.map((entry) => {
      const place = {
        namespace: this.context.namespace,
        partition: runVariablePartition(owner),
        key: digestOf(entry[0]),
      };
      return this.context.ledger.change<Stored, null>(place, id, () => [entry, null], expiresAt);
    });
    await Promise.all(writes);
    return null;
  }

  private async parentOf(runId: string): Promise<string | undefined> {
    if (rootOf(runId) === runId) return undefined;
    return (await this.context.driver.read({ namespace: this.context.namespace, runId }))?.meta.parent?.runId;
  }
}
