import type { AwsConnection, AwsResources } from '../../runtime/platform/aws/index.ts';
import { eventually } from '../harness/support.ts';
import { Account } from './account.ts';
import { CustomResources } from './custom-resources.ts';
import { startGateway } from './gateway.ts';
import { serve, type Listening } from './http.ts';
import { OWNER } from './iam.ts';
import { Functions } from './lambda/functions.ts';
import { answerByFunction } from './lambda/http-api.ts';
import { Poller, type MappingProperties } from './lambda/poller.ts';
import { Quota } from './lambda/quota.ts';
import type { FunctionVersion, Invocation } from './lambda/version.ts';
import { DynamoDb } from './services/dynamodb.ts';
import { Fauxqs } from './services/fauxqs.ts';
import { Kms } from './services/kms.ts';
import { S3 } from './services/s3.ts';
import { Secrets } from './services/secrets.ts';
import { Sqs } from './services/sqs.ts';
import { Sts } from './services/sts.ts';
import { STACK, synthesize, type StackContent } from './synthesize.ts';
import { REGION, Template, arn, bucketName, queueUrl } from './template.ts';

/** Up to this quota, a function has a process for every slot. */
const SMALL_QUOTA = 32;

export interface CloudOptions {
  stack?: StackContent;
  /** How often scheduled rules fire. Default: each minute. With `Infinity`, only at `sweep()`. */
  sweepEveryMs?: number;
  /** The account's concurrency, which all functions share. Default: 1,000. A new account has 10. */
  quota?: number;
  /** Processes for each version of a function. Default: 6, or the whole quota if that is 32 at most. */
  concurrency?: number;
  /** How soon a message comes again after it failed, in place of its queue's `visibilityTimeout`. Default: 1. */
  redeliverySeconds?: number | 'visibilityTimeout';
  /** Lowers the batch size of every event source mapping. */
  batchSize?: number;
  /** Lets `skip()` pass the delays of messages too. */
  skipsDelays?: boolean;
  /** Gives each invocation a trace of its requests and waits. */
  isTraced?: boolean;
  /** The Node.js that runs the functions. Default: this one. */
  node?: string;
  onLog?(name: string, text: string): void;
  onInvocation?(invocation: Invocation): void;
}

/** Synthesizes the stack, and runs it on this machine from its template and assets. */
export async function startCloud(options: CloudOptions = {}): Promise<Cloud> {
  const account = new Account();
  const quota = new Quota(options.quota ?? 1000);
  const cloud = new Cloud(account, quota, await DynamoDb.start(account), options);
  try {
    await cloud.deploy(options.stack);
  } catch (error) {
    account.violations.length = 0;
    await cloud.stop();
    throw error;
  }
  return cloud;
}

export class Cloud {
  url = '';
  token = '';
  resources: AwsResources = { table: '', queueUrl: '', deadLetterUrl: '', bucket: '', keyArn: '' };
  /** The dead-letter queue's name. */
  deadLetters = '';
  /** All that the functions printed. */
  log = '';
  readonly sqs: Sqs;
  readonly functions: Functions;
  readonly secrets: Secrets;
  private readonly fauxqs = new Fauxqs();
  private readonly s3: S3;
  private readonly custom: CustomResources;
  private deployed?: Template;
  private gateway?: Listening;
  private readonly urls = new Map<string, Listening>();
  private readonly pollers = new Map<string, Poller>();
  private scheduled: string[] = [];
  private readonly concurrency: number;
  private readonly timer?: NodeJS.Timeout;

  constructor(
    readonly account: Account,
    readonly quota: Quota,
    readonly dynamoDb: DynamoDb,
    private readonly options: CloudOptions,
  ) {
    const { node = process.execPath, sweepEveryMs = 60_000, isTraced = false } = options;
    this.concurrency = options.concurrency ?? (quota.limit <= SMALL_QUOTA ? quota.limit : 6);
    this.sqs = new Sqs(account, this.fauxqs, options.skipsDelays);
    this.secrets = new Secrets(account);
    this.s3 = new S3(account, this.fauxqs);
    this.functions = new Functions({
      account,
      quota,
      node,
      concurrency: this.concurrency,
      isTraced,
      endpoint: () => this.connection().endpoint,
      onInvocation: (invocation) => options.onInvocation?.(invocation),
      onLog: (name, text) => {
        this.log += text;
        options.onLog?.(name, text);
      },
    });
    this.custom = new CustomResources(account, this.functions);
    if (sweepEveryMs !== Infinity) this.timer = setInterval(() => void this.sweep(), sweepEveryMs);
  }

  /** What the command line needs to talk to this cloud. */
  get env(): { PACKRUN_URL: string; PACKRUN_TOKEN: string } {
    return { PACKRUN_URL: this.url, PACKRUN_TOKEN: this.token };
  }

  /** The number of event source mappings. */
  get mappings(): number {
    return this.pollers.size;
  }

  /** For an SDK client, as the account's owner or in a role. */
  connection(role = OWNER): AwsConnection {
    const credentials = { accessKeyId: role, secretAccessKey: 'offline' };
    return { endpoint: this.gateway?.url ?? '', region: REGION, credentials };
  }

  /**
   * Creates the stack, or updates it. An update that fails is rolled back. `halfway` is called while the functions have
   * their new configuration and their old code.
   */
  async deploy(content?: StackContent, halfway?: () => Promise<void>): Promise<void> {
    const template = new Template(synthesize(content), STACK, {
      versionOf: (id) => this.functions.versionOf(id),
      urlOf: (id) => this.urls.get(id)?.url ?? '',
    });
    try {
      await this.realize(template, halfway);
    } catch (error) {
      if (this.deployed) await this.realize(this.deployed);
      throw error;
    }
    this.deployed = template;
    // Only now are the replaced versions gone from the stack. One that comes back is published anew.
    this.functions.forgetOthers(template);
  }

  private async realize(template: Template, halfway?: () => Promise<void>): Promise<void> {
    const { account, dynamoDb, sqs, s3, functions } = this;
    await this.custom.deleteOthers(template);
    this.gateway ??= await startGateway(account, {
      dynamodb: dynamoDb,
      sqs,
      s3,
      kms: new Kms(account),
      lambda: functions,
      sts: new Sts(account),
      secretsmanager: this.secrets,
      ssm: this.secrets,
    });
    const integrations = template.all<{ ApiId: string; IntegrationUri: string }>('AWS::ApiGatewayV2::Integration');
    for (const { ApiId: id, IntegrationUri } of integrations) {
      if (this.urls.has(id)) continue;
      this.urls.set(id, await serve((request) => answerByFunction(account, functions.find(IntegrationUri), request)));
    }
    account.iam.deploy(template);
    await Promise.all([dynamoDb.deploy(template), sqs.deploy(template), s3.deploy(template)]);
    if (halfway) {
      functions.deploy(template, true);
      await halfway();
    }
    functions.deploy(template);
    this.deployMappings(template);
    const rules = template.all<{ Targets: { Arn: string }[] }>('AWS::Events::Rule');
    this.scheduled = rules.flatMap((rule) => rule.Targets.map((target) => target.Arn));
    await this.custom.deploy(template);
    await this.readOutputs(template);
  }

  /** The newest version of the function whose logical id holds this word, such as `Driver` or `Packshello`. */
  function(word: string): FunctionVersion {
    const found = this.functions.all().findLast((each) => each.spec.name.includes(word));
    if (!found) throw new Error(`The stack has no function ${word}.`);
    return found;
  }

  /** Kills a process in mid-invocation, of any function whose logical id holds this word. False if none is busy. */
  kill(word = ''): boolean {
    const versions = this.functions.all().filter((each) => each.spec.name.includes(word));
    const busy = versions.flatMap((version) => [...version.busy]).filter((instance) => instance.alive);
    const victim = busy[Math.floor(Math.random() * busy.length)];
    victim?.kill();
    return victim !== undefined;
  }

  /** Fires the scheduled rules now. Their invocations are asynchronous ones, and this waits for the first try. */
  async sweep(): Promise<void> {
    const { functions } = this;
    await Promise.all(this.scheduled.map((target) => functions.events.send(functions.find(target), '{}')));
  }

  /** Moves the clocks of Lambda and of later invocations forward, and sweeps. Messages keep their real delays. */
  async skip(ms: number): Promise<void> {
    this.account.clock.skip(ms);
    await this.sweep();
  }

  /** Resolves when no function is running and no message is waiting. What waits for a later time does not count. */
  async quiet(limitMs?: number): Promise<void> {
    await eventually(async () => {
      const isIdle = () => this.functions.all().every((each) => each.underWay === 0);
      // Before the queues too: a function may send to one that has been looked at, and then end.
      if (!isIdle()) return false;
      const backlogs = await Promise.all(
        [...this.pollers.values()].map(async (poller) => (await this.sqs.backlog(poller.queue)) - poller.hidden),
      );
      return backlogs.every((count) => count <= 0) && isIdle();
    }, limitMs);
  }

  /** Rejects if a function made a call that its role does not allow, or exceeded a limit. */
  async stop(): Promise<void> {
    const violations = [...new Set(this.account.violations)];
    clearInterval(this.timer);
    this.account.clock.stop();
    for (const poller of this.pollers.values()) poller.stop();
    await this.functions.stop();
    for (const server of [this.gateway, ...this.urls.values()]) server?.close();
    this.dynamoDb.stop();
    await this.fauxqs.stop();
    if (violations.length > 0) throw new Error(`The stack would not work on AWS:\n${violations.join('\n')}`);
  }

  private deployMappings(template: Template): void {
    const { account, sqs, functions, concurrency, pollers } = this;
    const { redeliverySeconds = 1, batchSize } = this.options;
    const mappings = template.all<MappingProperties>('AWS::Lambda::EventSourceMapping');
    for (const [id, poller] of pollers) {
      if (mappings.some((mapping) => mapping.id === id)) continue;
      poller.stop();
      pollers.delete(id);
    }
    for (const mapping of mappings) {
      const poller = pollers.get(mapping.id);
      if (poller) poller.update(mapping);
      else
        pollers.set(
          mapping.id,
          new Poller(mapping, { account, sqs, functions, concurrency, redeliverySeconds, batchSize }),
        );
    }
  }

  private async readOutputs(template: Template): Promise<void> {
    const first = (type: string) => template.ids(type)[0] ?? '';
    this.deadLetters = template.ids('AWS::SQS::Queue').find((id) => id.includes('DeadLetters')) ?? '';
    this.resources = {
      deadLetterUrl: queueUrl(this.deadLetters),
      table: first('AWS::DynamoDB::Table'),
      queueUrl: queueUrl(this.sqs.named('StorageQueue')),
      bucket: bucketName(first('AWS::S3::Bucket')),
      keyArn: arn('kms', `key/${first('AWS::KMS::Key')}`),
    };
    this.url = template.output('Url');
    const tokenFunction = /--function-name (\S+)/.exec(template.output('TokenCommand'))?.[1] ?? '';
    const { failed, payload } = await this.functions.find(tokenFunction).invoke('');
    if (failed) throw new Error(`The token function failed: ${payload}\n${this.log}`);
    this.token = JSON.parse(payload);
  }
}
