import {
  DeleteItemCommand,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  ScanCommand,
  type DynamoDBClientConfig,
} from '@aws-sdk/client-dynamodb';
import { PackrunError } from '../../base/errors.ts';
import type { Condition, DueItem, Item, Range, Store } from '../ports.ts';
import { isNamed, timeouts } from './client.ts';
import { keyAttributes, toAttributes, toItem, type Attributes } from './items.ts';
import { ATTRIBUTES as A, DUE_INDEX, DUE_SHARDS, FORMAT_ITEM, TABLE_FORMAT } from './layout.ts';

export class DynamoStore implements Store {
  private readonly client: DynamoDBClient;
  private readonly format = untilDone(() => this.readFormat());
  private readonly raised = untilDone(() => this.raiseFormat());

  constructor(
    private readonly table: string,
    config?: DynamoDBClientConfig,
  ) {
    this.client = new DynamoDBClient({ ...timeouts(10_000), maxAttempts: 6, ...config });
  }

  async get(partition: string, key: string): Promise<Item | undefined> {
    const { Item: found } = await (
      await this.open()
    ).send(new GetItemCommand({ TableName: this.table, Key: keyAttributes(partition, key), ConsistentRead: true }));
    return found && toItem(found);
  }

  async put(item: Item, condition?: Condition): Promise<boolean> {
    const input = { TableName: this.table, Item: toAttributes(item), ...expression(condition) };
    return conditionHeld((await this.openToWrite()).send(new PutItemCommand(input)));
  }

  async delete(partition: string, key: string, condition?: { version: string }): Promise<boolean> {
    const input = { TableName: this.table, Key: keyAttributes(partition, key), ...expression(condition) };
    return conditionHeld((await this.openToWrite()).send(new DeleteItemCommand(input)));
  }

  async range(partition: string, { prefix = '', after, descending = false, limit }: Range = {}): Promise<Item[]> {
    // DynamoDB refuses a start outside the prefix. Such a start lies either before all of its keys or past them.
    const startsInside = Boolean(after?.startsWith(prefix));
    if (after && !startsInside && descending === after < prefix) return [];

    const items: Item[] = [];
    let start = after && startsInside ? keyAttributes(partition, after) : undefined;
    while (items.length < (limit ?? Infinity)) {
      const page = await (
        await this.open()
      ).send(
        new QueryCommand({
          TableName: this.table,
          ConsistentRead: true,
          KeyConditionExpression: `${A.partition} = :p${prefix && ` AND begins_with(${A.key}, :k)`}`,
          ExpressionAttributeValues: { ':p': { S: partition }, ...(prefix && { ':k': { S: prefix } }) },
          ScanIndexForward: !descending,
          ExclusiveStartKey: start,
          Limit: limit === undefined || limit === Infinity ? undefined : limit - items.length,
        }),
      );
      for (const attributes of page.Items ?? []) items.push(toItem(attributes));
      start = page.LastEvaluatedKey;
      if (!start) break;
    }
    return items;
  }

  async *due(until: number): AsyncIterable<DueItem> {
    let open: { shard: number; start?: Attributes }[] = Array.from({ length: DUE_SHARDS }, (_, shard) => ({ shard }));
    // A page of every shard in turn, so that a sweep that runs out of time starves none of them.
    while (open.length > 0) {
      const pages = await Promise.all(open.map(({ shard, start }) => this.duePage(shard, until, start)));
      for (const { partition, key, dueAt = 0 } of pages.flatMap((page) => page.items)) yield { partition, key, dueAt };
      open = pages.filter((page) => page.start);
    }
  }

  /** Reads up to 1 MB of the whole table, and keeps what belongs to the namespace. */
  async scan(namespace: string, cursor?: string): Promise<{ items: Item[]; cursor?: string }> {
    const [partition, key] = cursor?.split('\n') ?? [];
    if (cursor !== undefined && !(partition && key)) throw new PackrunError('invalid', 'That is not a cursor.');
    const { Items = [], LastEvaluatedKey: last } = await (
      await this.open()
    ).send(
      new ScanCommand({
        TableName: this.table,
        ConsistentRead: true,
        FilterExpression: `begins_with(${A.partition}, :p)`,
        ExpressionAttributeValues: { ':p': { S: `${namespace}/` } },
        ExclusiveStartKey: partition && key ? keyAttributes(partition, key) : undefined,
      }),
    );
    return { items: Items.map(toItem), cursor: last && `${last[A.partition]?.S}\n${last[A.key]?.S}` };
  }

  /** The client, once the table is known to be of a format that this code understands. */
  private async open(): Promise<DynamoDBClient> {
    await this.format();
    return this.client;
  }

  private async openToWrite(): Promise<DynamoDBClient> {
    if ((await this.format()) < TABLE_FORMAT) await this.raised();
    return this.client;
  }

  /** The condition keeps it from lowering what a newer release has written meanwhile. */
  private async raiseFormat(): Promise<void> {
    const format = await this.readFormat();
    if (format === TABLE_FORMAT) return;
    const raise = new PutItemCommand({
      TableName: this.table,
      Item: toAttributes({ ...FORMAT_ITEM, value: String(TABLE_FORMAT) }),
      ConditionExpression: `attribute_not_exists(${A.partition}) OR ${A.value} = :v`,
      ExpressionAttributeValues: { ':v': { S: String(format) } },
    });
    if (!(await conditionHeld(this.client.send(raise)))) await this.raiseFormat();
  }

  private async readFormat(): Promise<number> {
    const Key = keyAttributes(FORMAT_ITEM.partition, FORMAT_ITEM.key);
    const { Item: found } = await this.client.send(
      new GetItemCommand({ TableName: this.table, Key, ConsistentRead: true }),
    );
    const format = found ? Number(toItem(found).value) : 1;
    if (format <= TABLE_FORMAT) return format;
    throw new PackrunError(
      'unavailable',
      `The table ${this.table} is from a newer packrun. Deploy that version again.`,
    );
  }

  private async duePage(shard: number, until: number, start?: Attributes) {
    const page = await (
      await this.open()
    ).send(
      new QueryCommand({
        TableName: this.table,
        IndexName: DUE_INDEX,
        KeyConditionExpression: `${A.dueShard} = :s AND ${A.dueAt} <= :d`,
        ExpressionAttributeValues: {
          ':s': { N: String(shard) },
          ':d': { N: String(Math.min(until, Number.MAX_SAFE_INTEGER)) },
        },
        ExclusiveStartKey: start,
        Limit: 1000,
      }),
    );
    return { shard, items: (page.Items ?? []).map(toItem), start: page.LastEvaluatedKey };
  }
}

/** Does the work once, or again if it has failed. */
function untilDone<T>(work: () => Promise<T>): () => Promise<T> {
  let done: Promise<T> | undefined;
  return () =>
    (done ??= work().catch((error: unknown) => {
      done = undefined;
      throw error;
    }));
}

function expression(condition?: Condition) {
  if (!condition) return {};
  if (condition === 'absent') return { ConditionExpression: `attribute_not_exists(${A.partition})` };
  return { ConditionExpression: `${A.version} = :n`, ExpressionAttributeValues: { ':n': { S: condition.version } } };
}

async function conditionHeld(write: Promise<unknown>): Promise<boolean> {
  try {
    await write;
    return true;
  } catch (error) {
    if (isNamed(error, 'ConditionalCheckFailedException')) return false;
    throw error;
  }
}
