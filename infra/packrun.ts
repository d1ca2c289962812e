import { Annotations, CfnOutput, Duration, Names, Stack } from 'aws-cdk-lib';
import { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { Alarm } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction as LambdaTarget } from 'aws-cdk-lib/aws-events-targets';
import { PolicyStatement, type Role } from 'aws-cdk-lib/aws-iam';
import { RecursiveLoop, type Function as LambdaFunction, type IFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { PackrunError } from '../runtime/base/errors.ts';
import { DEPLOYMENT_FILE, VARIABLES, type DeploymentFile } from '../runtime/compose/lambda/deployment.ts';
import { acknowledge } from './acknowledge.ts';
import { deadLetterAlarm, failedRunsAlarm, stalledSweepAlarm } from './alarms.ts';
import { APPLY_TIMEOUT, applyWithDeploy, splitSubstitutions, type ApplyProps } from './apply.ts';
import { createAutomicQueues, type AutomicQueues } from './automic-queues.ts';
import { addDomain, type DomainProps } from './domain.ts';
import { createFunction, createLayer, stageCode, type Network } from './functions.ts';
import { createIntegrationRole } from './integrations.ts';
import { allowPacks, allowPruning, deployPack, readPacks, type DeployedPack } from './packs.ts';
import { mockLayers } from './mocks.ts';
import { createSecretsRole } from './secrets.ts';
import { createStateMachine, type NativeProps } from './state-machine.ts';
import { Storage, type ExistingData } from './storage.ts';

/** Their functions' ARNs must fit the 4 KB of a function's environment. */
const MAX_PACKS = 25;
const DEFAULT_MEMORY_MB = 512;
const DRIVER_TIMEOUT = Duration.minutes(15);

export interface PackrunProps {
  /** Pack folders or zips. Each becomes a function with its own role. */
  readonly packs?: string[];
  /** The names of packs that ship with packrun, to deploy as well: `['http', 'sql']`. Default: none. */
  readonly shippedPacks?: string[];
  /** Applies a set with each deploy that changes it. Without it, the packs' schedules and other objects are left out. */
  readonly apply?: ApplyProps;
  /**
   * Whether an error in a workflow or an object, such as a call of an action that the stack lacks, fails the synthesis
   * or is a warning. Default: it fails with `apply`, and for such a call in a workflow in TypeScript.
   */
  readonly failOnErrors?: boolean;
  /** Deletes the old versions of the packs' functions that no run needs any more. Default: with `apply`. */
  readonly pruneVersions?: boolean;
  /** Serves the API and the console under a name of your own. */
  readonly domain?: DomainProps;
  /** Existing functions that a Task may call, by ARN or with `lambda:invoke`. */
  readonly invocableFunctions?: IFunction[];
  /**
   * The URLs below which `http:invoke` and `apigateway:invoke` may call, as in `https://api.example.com/v1` or
   * `https://*.example.com`. Default: none.
   */
  readonly httpEndpoints?: string[];
  /** The path of a mock file of Step Functions Local, whose test cases `/sfn` starts as `ARN#CASE`. */
  readonly stateMachineMocks?: string;
  /** Of the driver and the API, which hold a run's data in memory. Default: 512. */
  readonly memoryMb?: number;
  /** Keeps this much of the account's Lambda concurrency for the API, and limits the API to it. */
  readonly apiConcurrency?: number;
  /**
   * How many actions and calls of your functions may run at once, across all runs. Default: what the account's
   * concurrency leaves if that is 100 or less, and otherwise half of it for each run.
   */
  readonly actionConcurrency?: number;
  /** How long a finished run is kept. Default: 30 days. */
  readonly retention?: Duration;
  /** Transitions that one run may make. Default: a million. */
  readonly transitionBudget?: number;
  /** Operations that one expression may take. Default: ten million. */
  readonly expressionBudget?: number;
  /** Open runs that one tree may have below the children of its root. Default: 10,000. */
  readonly treeLimit?: number;
  /** Puts every function into a VPC, whose subnets must reach AWS and the API's public URL. */
  readonly network?: Network;
  /** Hears of the alarms on packrun itself, and of their end. */
  readonly alarmTopic?: ITopic;
  /**
   * The alarm on `threshold` runs that fail or time out within five minutes, by default 1. It tells only its own
   * `topic`, which may be the `alarmTopic`. `false` leaves it out.
   */
  readonly failedRunsAlarm?: false | { readonly topic?: ITopic; readonly threshold?: number };
  /** An OpenTelemetry collector that takes traces over HTTP, as in `http://collector.internal:4318`. */
  readonly otlpEndpoint?: string;
  /** Used in place of a new table, bucket or key. */
  readonly existing?: ExistingData;
  /** Adds queues for Automic's `apiscriptexec` requests and their replies. With `system`, a request must name it. */
  readonly automicQueues?: boolean | { readonly system: string };
}

/** A whole packrun runtime: its storage, driver, sweep and API, and one function for each pack. */
export class Packrun extends Construct {
  /** For `PACKRUN_URL`. */
  readonly url: string;
  /** To add routes, stages or further domains. */
  readonly api: HttpApi;
  /** Tasks call AWS's services under this role. It has no rights until you grant some. */
  readonly integrationRole: Role;
  /** Referenced secrets are read under this role. It has no rights until you grant some. */
  readonly secretsRole: Role;
  /** Holds the messages that the driver could not process. */
  readonly deadLetterQueue: IQueue;
  /** On the dead letters, and on a sweep that has stalled. */
  readonly alarms: Alarm[];
  /** It is not among `alarms`, which tell of faults of packrun itself. */
  readonly failedRunsAlarm?: Alarm;
  /** To grant senders access. Set with the property of this name. */
  readonly automicQueues?: AutomicQueues;
  private readonly packs: DeployedPack[];
  private readonly pruner?: LambdaFunction;

  constructor(scope: Construct, id: string, props: PackrunProps = {}) {
    super(scope, id);
    const { network, otlpEndpoint, apiConcurrency, actionConcurrency } = props;
    demandCounts({ apiConcurrency, actionConcurrency });
    const settings = settingsOf(props);
    const { packs: paths = [], shippedPacks: shipped = [], apply, failOnErrors } = props;
    if (apply && typeof apply.name !== 'string')
      throw new PackrunError('invalid', "apply needs the name of its set, as in apply: { name: 'shop' }.");
    const { known, late } = apply ? splitSubstitutions(apply) : {};
    const { packs, set, warnings } = readPacks({ paths, shipped, apply: known, failOnErrors });
    for (const { code, message } of warnings) Annotations.of(this).addWarningV2(`packrun:${code}`, message);
    if (packs.length > MAX_PACKS) {
      throw new PackrunError(
        'invalid',
        `One Packrun construct takes ${MAX_PACKS} packs, and this one has ${packs.length}. Merge some, or add a second construct.`,
      );
    }
    const storage = new Storage(this, 'Storage', DRIVER_TIMEOUT.plus(Duration.minutes(1)), props.existing);
    this.deadLetterQueue = storage.deadLetterQueue;
    const packScope = new Construct(this, 'Packs');
    this.packs = packs.map((pack) => deployPack(packScope, pack, storage.resultQueue, network));

    const deployment: DeploymentFile = {
      packs: this.packs.map(({ pack }) => pack),
      settings,
      actionConcurrency,
    };
    const code = stageCode(this, 'runtime', 'runtime');
    const layers = [createLayer(this, 'Deployment', DEPLOYMENT_FILE, JSON.stringify(deployment))];
    const versions = this.packs.map((each) => each.function.currentVersion.functionArn);
    const memorySize = props.memoryMb ?? DEFAULT_MEMORY_MB;
    const environment = {
      [VARIABLES.packFunctions]: versions.join(','),
      [VARIABLES.packsChecksum]: 'none',
      [VARIABLES.deployment]: this.node.path,
      ...(otlpEndpoint && { OTEL_EXPORTER_OTLP_ENDPOINT: otlpEndpoint }),
    };

    const api = createFunction(this, 'Api', network, {
      description: "Serves packrun's API",
      code,
      layers: [...layers, ...mockLayers(this, props.stateMachineMocks)],
      handler: 'api.handler',
      environment,
      memorySize,
      reservedConcurrentExecutions: apiConcurrency,
      // API Gateway waits no longer.
      timeout: Duration.seconds(30),
    });
    storage.connect(api, 'items', 'due', 'inventory', 'queue', 'blobs', 'keys');
    allowPacks(api, this.packs);
    const defaultIntegration = new HttpLambdaIntegration('Api', api);
    const gateway = new HttpApi(this, 'Gateway', { apiName: Names.uniqueId(this), defaultIntegration });
    acknowledge(gateway, 'APIG1', 'APIG4');
    this.api = gateway;
    // Actions report to the gateway's own URL, which needs no record in your DNS.
    const apiUrl = gateway.url ?? '';
    this.url = props.domain ? addDomain(this, gateway, props.domain) : apiUrl;

    const driver = createFunction(this, 'Driver', network, {
      description: "Drives packrun's runs",
      code,
      layers,
      handler: 'driver.handler',
      environment: {
        ...environment,
        [VARIABLES.apiUrl]: apiUrl,
        [VARIABLES.resultQueueUrl]: storage.resultQueue.queueUrl,
      },
      memorySize,
      timeout: DRIVER_TIMEOUT,
      // A run wakes itself through the queue. The budget of transitions is what stops a runaway one.
      recursiveLoop: RecursiveLoop.ALLOW,
    });
    storage.connect(driver, 'items', 'queue', 'blobs', 'keys');
    allowPacks(driver, this.packs);
    for (const target of props.invocableFunctions ?? []) target.grantInvoke(driver);
    this.integrationRole = createIntegrationRole(this, driver, props.httpEndpoints);
    this.secretsRole = createSecretsRole(this, [driver, api]);
    // This call takes no resource.
    driver.addToRolePolicy(new PolicyStatement({ actions: ['lambda:GetAccountSettings'], resources: ['*'] }));
    for (const queue of [storage.queue, storage.resultQueue]) {
      driver.addEventSource(new SqsEventSource(queue, { batchSize: 10, reportBatchItemFailures: true }));
    }

    // So the driver knows a new pack before the API starts a run of it.
    api.node.defaultChild?.node.addDependency(driver.node.defaultChild!);

    const sweep = createFunction(this, 'Sweep', network, {
      description: "Wakes packrun's runs that are due",
      code,
      layers,
      handler: 'sweep.handler',
      environment,
      memorySize: 256,
      timeout: Duration.minutes(1),
    });
    storage.connect(sweep, 'items', 'due', 'queue', 'blobs');
    new Rule(this, 'EveryMinute', { schedule: Schedule.rate(Duration.minutes(1)), targets: [new LambdaTarget(sweep)] });

    const engine = { code, layers, environment, memorySize };
    if (set) {
      const description = "Applies packrun's set with a deploy";
      const applier = createFunction(this, 'Apply', network, {
        ...engine,
        description,
        handler: 'apply.handler',
        timeout: APPLY_TIMEOUT,
      });
      storage.connect(applier, 'items', 'queue', 'blobs', 'keys');
      // A schedule or an event may start a run at once, which needs the new packs.
      applyWithDeploy(this, applier, set, late).node.addDependency(api, driver, sweep);
    }
    if ((props.pruneVersions ?? Boolean(set)) && packs.length > 0) {
      this.pruner = createFunction(this, 'Prune', network, {
        ...engine,
        description: "Deletes the versions of packrun's packs that no run needs",
        handler: 'prune.handler',
        timeout: Duration.minutes(15),
      });
      storage.connect(this.pruner, 'items', 'queue', 'blobs');
      allowPruning(this.pruner, this.packs);
      new Rule(this, 'EveryDay', {
        schedule: Schedule.rate(Duration.days(1)),
        targets: [new LambdaTarget(this.pruner)],
      });
    }

    this.alarms = [deadLetterAlarm(this, storage.deadLetterQueue), stalledSweepAlarm(this, sweep)];
    for (const alarm of this.alarms) notify(alarm, props.alarmTopic);
    if (props.failedRunsAlarm !== false) {
      const { topic, threshold = 1 } = props.failedRunsAlarm ?? {};
      demandCounts({ 'failedRunsAlarm.threshold': threshold });
      this.failedRunsAlarm = failedRunsAlarm(this, threshold);
      notify(this.failedRunsAlarm, topic);
    }

    const token = createFunction(this, 'Token', network, {
      description: "Gives packrun's admin token to whoever may invoke this function",
      code,
      handler: 'token.handler',
      memorySize: 256,
      timeout: Duration.seconds(30),
    });
    storage.connect(token, 'token');

    new CfnOutput(this, 'Url', { description: 'Set PACKRUN_URL to this', value: this.url });
    new CfnOutput(this, 'TokenCommand', {
      description: 'Prints the value for PACKRUN_TOKEN',
      value: `aws lambda invoke --region ${Stack.of(this).region} --function-name ${token.functionName} /dev/stdout | cut -s -d'"' -f2 | head -n 1`,
    });
    if (props.automicQueues) {
      this.automicQueues = createAutomicQueues(this, {
        code,
        apiUrl,
        deadLetters: this.deadLetterQueue,
        network,
        system: props.automicQueues === true ? undefined : props.automicQueues.system,
      });
    }
  }

  /** A pack's function, to grant it access to your resources or to set its environment. */
  packFunction(packName: string): LambdaFunction {
    const found = this.packs.find(({ pack }) => pack.manifest.name === packName);
    if (found) return found.function;
    const names = this.packs.map(({ pack }) => pack.manifest.name).join(', ');
    throw new PackrunError('not_found', `No pack named ${packName} is deployed. The packs are: ${names || 'none'}.`);
  }

  /**
   * Deploys a States Language file as a state machine of AWS Step Functions, whose `packrun:action:` Tasks call the
   * pack functions. Throws if the definition uses anything that only packrun can run.
   */
  addStateMachine(id: string, file: string, props?: NativeProps): StateMachine {
    this.pruner?.addEnvironment(VARIABLES.hasStateMachines, 'true');
    return createStateMachine(this, id, file, this.packs, props);
  }
}

function notify(alarm: Alarm, topic: ITopic | undefined): void {
  if (!topic) return;
  alarm.addAlarmAction(new SnsAction(topic));
  alarm.addOkAction(new SnsAction(topic));
}

function settingsOf({
  retention,
  transitionBudget,
  expressionBudget,
  treeLimit,
}: PackrunProps): DeploymentFile['settings'] {
  const retentionMs = retention?.toMilliseconds();
  demandCounts({ retention: retentionMs, transitionBudget, expressionBudget, treeLimit });
  return { retentionMs, transitionBudget, expressionBudget, treeLimit };
}

function demandCounts(props: Record<string, number | undefined>): void {
  for (const [name, value] of Object.entries(props)) {
    if (value !== undefined && !(Number.isSafeInteger(value) && value > 0)) {
      throw new PackrunError(
        'invalid',
        `${name} must be whole and above 0, not ${value}. Leave it out for the default.`,
      );
    }
  }
}
