import { setTimeout as delay } from 'node:timers/promises';
import { PackrunError } from '../../base/errors.ts';
import type { DataKey, Keys } from '../ports.ts';
import { partsOf, rootKeysOf, storedFormOf } from '../root-key.ts';
import type { Database } from './database.ts';
import type { MasterKeys } from './master-keys.ts';
import type { PostgresStore } from './store.ts';

/** Time for a key that was wrapped just before the switch to reach the store. */
const IN_FLIGHT_MS = 1000;

/** Wraps with the master key that the database names, so that all servers change to a new one at the same moment. */
export class DatabaseKeys implements Keys {
  constructor(
    private readonly database: Database,
    private readonly store: PostgresStore,
    private readonly given: MasterKeys,
  ) {}

  async generate(namespace: string): Promise<DataKey> {
    return this.given.get(await this.current()).generate(namespace);
  }

  async unwrap(namespace: string, wrapped: Uint8Array): Promise<Uint8Array> {
    return (await this.given.unwrap(namespace, wrapped)).plain;
  }

  /** Makes the first of the given keys the master key, and gives the number of keys that it has wrapped anew. */
  async rotate(): Promise<number> {
    const { query, schema } = this.database;
    const { first, fingerprints } = this.given;
    if (fingerprints.length === 1) {
      const remedy = 'Give the new key and then the old one, with a comma between.';
      throw new PackrunError('invalid', `There is only one master key, so nothing was rotated. ${remedy}`);
    }
    const lacking = await query<[string]>(
      `SELECT coalesce(facts->>'url', facts->>'host') FROM ${schema}.servers s
       WHERE gone_at IS NULL AND seen_at > now() - interval '1 minute' AND NOT (facts->'keys')::jsonb ? $1 ORDER BY 1`,
      [first],
    );
    if (lacking.length > 0) {
      const remedy = 'Restart each with both keys, and try again.';
      throw new PackrunError('conflict', `These servers lack the new key: ${lacking.flat().join(', ')}. ${remedy}`);
    }
    // An earlier rotation that broke off is finished first, since only one former key is remembered.
    let count = await this.rewrap(await this.current());
    const change = `UPDATE ${schema}.deployment SET former_key = master_key, master_key = $1 WHERE master_key <> $1`;
    const [[isSettled] = []] = await query<[boolean]>(
      `SELECT master_key = $1 AND former_key IS NULL FROM ${schema}.deployment`,
      [first],
    );
    if (isSettled && count === 0) {
      const remedy = 'Keep it. To rotate, put the new key before the old one.';
      throw new PackrunError('invalid', `The first key is the master key already, so nothing was rotated. ${remedy}`);
    }
    await query(change, [first]);
    await delay(IN_FLIGHT_MS);
    count += await this.rewrap(first);
    await query(`UPDATE ${schema}.deployment SET former_key = NULL WHERE master_key = $1`, [first]);
    return count;
  }

  async fault(): Promise<string | false> {
    const current = await this.current();
    for await (const { fingerprint } of this.stored()) {
      if (fingerprint !== current) return 'Some keys are wrapped by a former master key. Run "packrun rotate-key".';
    }
    return false;
  }

  private async current(): Promise<string> {
    const { query, schema } = this.database;
    return (await query<[string]>(`SELECT master_key FROM ${schema}.deployment`))[0]![0];
  }

  private async rewrap(wanted: string): Promise<number> {
    const { query, schema } = this.database;
    let count = 0;
    for await (const { namespace, item, plain, fingerprint } of this.stored()) {
      if (fingerprint === wanted) continue;
      const value = storedFormOf(this.given.get(wanted).wrap(namespace, plain), partsOf(item.value).key);
      await query(`UPDATE ${schema}.items SET value = $4 WHERE partition = $1 AND key = $2 AND value = $3`, [
        item.partition,
        item.key,
        Buffer.from(item.value),
        Buffer.from(value),
      ]);
      count++;
    }
    return count;
  }

  private async *stored() {
    for (const namespace of await this.store.owners()) {
      for (const item of await this.store.range(rootKeysOf(namespace)))
        yield { namespace, item, ...(await this.given.unwrap(namespace, partsOf(item.value).wrapped)) };
    }
  }
}
