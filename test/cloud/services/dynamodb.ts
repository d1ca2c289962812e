import { Agent, request as httpRequest, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import dynalite from 'dynalite';
import type { Account } from '../account.ts';
import type { Service } from '../gateway.ts';
import { listen, operationOf, type HttpAnswer, type HttpRequest, type Listening } from '../http.ts';
import { arn, type Template } from '../template.ts';

export type WireItem = Record<string, { S?: string; N?: string; B?: string }>;
type KeySchema = { AttributeName: string }[];

interface TableProperties {
  KeySchema: KeySchema;
  GlobalSecondaryIndexes?: { KeySchema: KeySchema }[];
  TimeToLiveSpecification?: { AttributeName: string };
}

interface Input {
  TableName: string;
  IndexName?: string;
  Item?: WireItem;
  Key?: WireItem;
  ConsistentRead?: boolean;
}

/** What the price of the next write to an item depends on. */
interface Footprint {
  bytes: number;
  /** The item's key in each index, or nothing where it is not listed. */
  indexKeys: (string | undefined)[];
}

const MAX_ITEM_BYTES = 400 * 1024;
/** dynalite wants a signature, and checks only its form. */
const SIGNED = {
  authorization: 'AWS4-HMAC-SHA256 Credential=a/b/c/d/e, SignedHeaders=host, Signature=0',
  'x-amz-date': '20200101T000000Z',
  'content-type': 'application/x-amz-json-1.0',
};

/** dynalite, with what it lacks: permissions, capacity units and expiry. */
export class DynamoDb implements Service {
  private readonly agent = new Agent({ keepAlive: true });
  private readonly tables = new Map<string, TableProperties>();
  private readonly footprints = new Map<string, Footprint>();

  private constructor(
    private readonly account: Account,
    private readonly server: Listening,
  ) {}

  static async start(account: Account): Promise<DynamoDb> {
    return new DynamoDb(account, await listen(dynalite({ createTableMs: 0 })));
  }

  async deploy(template: Template): Promise<void> {
    for (const { id, ...table } of template.all<TableProperties>('AWS::DynamoDB::Table')) {
      if (!this.tables.has(id)) await this.call('CreateTable', { ...table, TableName: id });
      this.tables.set(id, table);
    }
  }

  async answer(role: string, request: HttpRequest): Promise<HttpAnswer> {
    const operation = operationOf(request);
    const input: Input = JSON.parse(request.body.toString());
    const table = this.tables.get(input.TableName);
    const keys = table?.KeySchema.map(({ AttributeName }) => (input.Item ?? input.Key)?.[AttributeName]?.S) ?? [];
    this.account.authorize(role, {
      action: `dynamodb:${operation}`,
      resource: arn('dynamodb', `table/${input.TableName}${input.IndexName ? `/index/${input.IndexName}` : ''}`),
      context: { 'dynamodb:LeadingKeys': keys[0], key: keys[1] },
    });
    if (input.Item) this.account.limit('The size of an item', sizeOf(input.Item), MAX_ITEM_BYTES);

    const answer = await this.forward(operation, request.body);
    const text = answer.body.toString();
    if (answer.status !== 200 && !text.includes('ConditionalCheckFailedException')) {
      this.account.violations.push(`DynamoDB refused ${operation}: ${text}`);
    } else if (table && (operation === 'PutItem' || operation === 'DeleteItem')) {
      const id = JSON.stringify([input.TableName, ...keys]);
      const next = input.Item && footprintOf(input.Item, table);
      this.account.charge(role, 'writeUnits', this.write(id, next, answer.status === 200));
    } else {
      const { Item, Items = Item ? [Item] : [] }: { Item?: WireItem; Items?: WireItem[] } = JSON.parse(text);
      const blocks = Math.max(1, Math.ceil(Items.reduce((sum, item) => sum + sizeOf(item), 0) / 4096));
      this.account.charge(role, 'readUnits', input.ConsistentRead ? blocks : blocks / 2);
    }
    return answer;
  }

  /** As storage is billed: with 100 bytes for each item. */
  get storedBytes(): number {
    return [...this.footprints.values()].reduce((sum, { bytes }) => sum + bytes + 100, 0);
  }

  async items(table: string): Promise<WireItem[]> {
    const items: WireItem[] = [];
    let start: WireItem | undefined;
    do {
      const page: { Items: WireItem[]; LastEvaluatedKey?: WireItem } = JSON.parse(
        await this.call('Scan', { TableName: table, ExclusiveStartKey: start }),
      );
      items.push(...page.Items);
      start = page.LastEvaluatedKey;
    } while (start);
    return items;
  }

  async load(table: string, items: WireItem[]): Promise<void> {
    for (const Item of items) await this.call('PutItem', { TableName: table, Item });
  }

  /** Deletes what DynamoDB's expiry would, some time. */
  async expire(): Promise<void> {
    for (const [name, { KeySchema, TimeToLiveSpecification }] of this.tables) {
      for (const item of await this.items(name)) {
        if (!(Number(item[TimeToLiveSpecification?.AttributeName ?? '']?.N) * 1000 < this.account.now())) continue;
        const names = KeySchema.map(({ AttributeName }) => AttributeName);
        await this.call('DeleteItem', {
          TableName: name,
          Key: Object.fromEntries(names.map((key) => [key, item[key]])),
        });
        this.footprints.delete(JSON.stringify([name, ...names.map((key) => item[key]?.S)]));
      }
    }
  }

  stop(): void {
    this.agent.destroy();
    this.server.close();
  }

  /** Gives the write's units: one for each KB of the larger item, and one for each index entry put or removed. */
  private write(id: string, next: Footprint | undefined, applied: boolean): number {
    const old = this.footprints.get(id);
    let units = Math.max(1, Math.ceil(Math.max(old?.bytes ?? 0, next?.bytes ?? 0) / 1024));
    if (!applied) return units;
    (next ?? old)?.indexKeys.forEach((_, index) => {
      const [before, after] = [old?.indexKeys[index], next?.indexKeys[index]];
      if (before !== after) units += Number(before !== undefined) + Number(after !== undefined);
    });
    if (next) this.footprints.set(id, next);
    else this.footprints.delete(id);
    return units;
  }

  private async call(operation: string, input: object): Promise<string> {
    const { status, body } = await this.forward(operation, JSON.stringify(input));
    if (status !== 200) throw new Error(`${operation} failed: ${body.toString()}`);
    return body.toString();
  }

  private async forward(operation: string, body: Buffer | string): Promise<HttpAnswer & { body: Buffer }> {
    const headers = { ...SIGNED, 'x-amz-target': `DynamoDB_20120810.${operation}` };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      httpRequest(this.server.url, { method: 'POST', headers, agent: this.agent }, resolve)
        .on('error', reject)
        .end(body);
    });
    return { status: response.statusCode ?? 500, headers: response.headers, body: await buffer(response) };
  }
}

function footprintOf(item: WireItem, table: TableProperties): Footprint {
  const indexKeys = (table.GlobalSecondaryIndexes ?? []).map((index) => {
    const values = index.KeySchema.map(({ AttributeName }) => item[AttributeName]);
    return values.every(Boolean) ? JSON.stringify(values) : undefined;
  });
  return { bytes: sizeOf(item), indexKeys };
}

function sizeOf(item: WireItem): number {
  let bytes = 0;
  for (const [name, { S = '', N, B = '' }] of Object.entries(item)) {
    bytes +=
      name.length + Buffer.byteLength(S) + Buffer.byteLength(B, 'base64') + (N ? Math.ceil(N.length / 2) + 1 : 0);
  }
  return bytes;
}
