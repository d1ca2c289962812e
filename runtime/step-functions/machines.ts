import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { stateMachineArn, statesArn, type StatesArn } from '../commands/state-machine-arns.ts';
import { demandTarget } from '../features/common/principal.ts';
import { authorshipOf } from '../features/definitions/authorship.ts';
import { versionOf } from '../features/definitions/definition-store.ts';
import { versionsOf } from '../features/definitions/versions.ts';
import { checkName, refusal, StatesApiError, validationError } from '../features/state-machines/errors.ts';
import {
  BLANK_RECORD,
  changeRecord,
  currentRevision,
  findMachine,
  isVersionNumber,
  readMachine,
  recordOf,
  removeRecord,
  resolveMachine,
  type Configuration,
  type Machine,
} from '../features/state-machines/machines.ts';
import { describeRevision, isStatesLanguage, shownConfiguration } from './descriptions.ts';
import {
  ARN,
  arnIn,
  dateOf,
  DEFINITION,
  DESCRIPTION,
  INCLUDED_DATA,
  NAME,
  operation,
  withAudit,
  type Call,
} from './operation.ts';
import { pageOf, PAGING } from './paging.ts';
import { TAGS, withTags } from './tags.ts';
import { demandValid, MACHINE_TYPE, sourceFor } from './validation.ts';
import { publish, unqualified } from './versions.ts';

export const ENCRYPTION = z
  .object({
    type: z.enum(['AWS_OWNED_KEY', 'CUSTOMER_MANAGED_KMS_KEY']),
    kmsKeyId: z.string().max(2048).optional(),
    kmsDataKeyReusePeriodSeconds: z.int().min(60).max(900).optional(),
  })
  .optional();

const CHANGEABLE = {
  loggingConfiguration: z
    .object({
      level: z.enum(['ALL', 'ERROR', 'FATAL', 'OFF']).optional(),
      includeExecutionData: z.boolean().optional(),
      destinations: z
        .array(z.object({ cloudWatchLogsLogGroup: z.object({ logGroupArn: ARN.optional() }).optional() }))
        .optional(),
    })
    .optional(),
  tracingConfiguration: z.object({ enabled: z.boolean().optional() }).optional(),
  encryptionConfiguration: ENCRYPTION,
  publish: z.boolean().optional(),
  versionDescription: DESCRIPTION,
};

/** Only the fields that the request has. */
function configurationIn(request: z.output<z.ZodObject<typeof CHANGEABLE>> & { roleArn?: string }): Configuration {
  const { roleArn, loggingConfiguration, tracingConfiguration, encryptionConfiguration } = request;
  if (request.versionDescription !== undefined && !request.publish)
    throw validationError('Version description can only be set when publish is true');
  if (roleArn !== undefined && !roleArn.startsWith('arn:'))
    throw refusal('InvalidArn', `Invalid ARN prefix: ${roleArn}`);
  const { level = 'OFF', destinations = [] } = loggingConfiguration ?? {};
  if (destinations.length > 1 || (level !== 'OFF' && destinations.length === 0)) {
    const message = 'Invalid Logging Configuration: Must specify exactly one Log Destination.';
    throw new StatesApiError('InvalidLoggingConfiguration', message);
  }
  const given = { roleArn, loggingConfiguration, tracingConfiguration, encryptionConfiguration };
  return JSON.parse(JSON.stringify(given)) as Configuration;
}

const createdAtOf = ({ record, installedAt }: Pick<Machine, 'record' | 'installedAt'>) =>
  record.createdAt ?? installedAt ?? 0;

async function versionIfAsked(call: Call, arn: StatesArn, request: { publish?: boolean; versionDescription?: string }) {
  if (!request.publish) return {};
  return { stateMachineVersionArn: (await publish(call, arn, request.versionDescription)).stateMachineVersionArn };
}

export const machineOperations = {
  CreateStateMachine: operation(
    'author',
    { name: NAME, definition: DEFINITION, roleArn: ARN, type: MACHINE_TYPE, tags: TAGS.optional(), ...CHANGEABLE },
    async (call, request) => {
      const { context, account } = call;
      const { name, type } = request;
      checkName(name);
      demandTarget(call.principal, name);
      const [source, configuration] = [sourceFor(name, request.definition), configurationIn(request)];
      const tags = withTags([], request.tags ?? []);
      const arn = { ...account, type: 'stateMachine', name, rest: [] };
      await demandValid(call, source, type);

      return withAudit(call, name, async () => {
        if (!(await findMachine(context, name))) {
          // The record comes first, so that no crash leaves a state machine without its type and role.
          const revision = { of: versionOf(source) };
          const record = { ...BLANK_RECORD, type, configuration, tags, revision, createdAt: context.clock.now() };
          await changeRecord(context, name, async (known) => ((await findMachine(context, name)) ? known : record));
          await context.definitions.installed.replace(source, null, authorshipOf(context, 'save'));
        }
        // A repeat is answered as the first request was. As on AWS, its role and tags are ignored.
        const machine = await readMachine(context, arn);
        const settings = (of: Configuration) => ({ ...shownConfiguration(of, account), roleArn: undefined });
        const isSame =
          machine.source.text === source.text &&
          machine.record.type === type &&
          isDeepStrictEqual(settings(machine.record.configuration), settings(configuration));
        if (!isSame) throw refusal('StateMachineAlreadyExists', stateMachineArn(account, name), 'conflict');
        return {
          stateMachineArn: stateMachineArn(account, name),
          creationDate: dateOf(createdAtOf(machine)),
          ...(await versionIfAsked(call, arn, request)),
        };
      });
    },
  ),

  UpdateStateMachine: operation(
    'author',
    { stateMachineArn: ARN, definition: DEFINITION.optional(), roleArn: ARN.optional(), ...CHANGEABLE },
    async (call, request) => {
      const { context, account } = call;
      const arn = unqualified(arnIn(call, request.stateMachineArn, 'stateMachine'));
      const changes = configurationIn(request);
      if (request.definition === undefined && Object.keys(changes).length === 0) {
        const message =
          'Either the definition, the role ARN, the LoggingConfiguration, or the TracingConfiguration must be specified';
        throw new StatesApiError('MissingRequiredParameter', message);
      }
      const machine = await readMachine(context, arn);
      const isNewText = request.definition !== undefined && request.definition !== machine.source.text;
      const source = isNewText ? sourceFor(arn.name, request.definition!) : machine.source;
      if (isNewText && !isStatesLanguage(machine.source))
        throw validationError(`${machine.source.file} is not in the States Language. Change it with packrun.`);
      if (isNewText) await demandValid(call, source, machine.record.type);

      return withAudit(call, arn.name, async () => {
        const now = context.clock.now();
        if (isNewText) await context.definitions.installed.install(source, authorshipOf(context, 'save'));
        const record = await changeRecord(context, arn.name, (before) => {
          const configuration = { ...before.configuration, ...changes };
          const [was, is] = [before.configuration, configuration].map((it) => shownConfiguration(it, account));
          if (!isNewText && isDeepStrictEqual(was, is)) return before;
          return { ...before, configuration, updatedAt: now, revision: { of: versionOf(source), id: context.uuid() } };
        });
        const { revisionId } = currentRevision({ source, record });
        return { updateDate: dateOf(now), revisionId, ...(await versionIfAsked(call, arn, request)) };
      });
    },
  ),

  DeleteStateMachine: operation('author', { stateMachineArn: ARN }, async (call, request) => {
    const { context } = call;
    const { name, rest } = arnIn(call, request.stateMachineArn, 'stateMachine');
    if (rest.length > 0) throw validationError('This is the ARN of a version or an alias, and not of a state machine.');
    if (!(await findMachine(context, name))) return;
    await withAudit(call, name, async () => {
      await (await versionsOf(context, name)).remove();
      await removeRecord(context, name);
    });
  }),

  DescribeStateMachine: operation(
    'viewer',
    { stateMachineArn: ARN, includedData: INCLUDED_DATA },
    async (call, request) => {
      const arn = arnIn(call, request.stateMachineArn, 'stateMachine');
      if (arn.rest.length > 0 && !isVersionNumber(arn.rest[0]))
        throw refusal('InvalidArn', `This is an alias, so use DescribeStateMachineAlias: ${request.stateMachineArn}`);
      const { machine, version, ...revision } = await resolveMachine(call.context, arn);
      return {
        stateMachineArn: statesArn(arn, arn.type, arn.name, ...arn.rest),
        status: 'ACTIVE',
        type: machine.record.type,
        creationDate: dateOf(version?.createdAt ?? createdAtOf(machine)),
        description: revision.description,
        ...describeRevision(revision, arn, request.includedData === 'METADATA_ONLY'),
      };
    },
  ),

  ListStateMachines: operation('viewer', PAGING, async ({ context, principal, account }, request) => {
    const { definitions } = context;
    const installed = await definitions.installed.currentOfAll();
    const names = [...(await definitions.definitionNames(await definitions.catalog()))].filter(
      // No ARN can hold these.
      (name) => !/[:/]/.test(name) && (principal.targets?.includes(name) ?? true),
    );
    const { page, nextToken } = pageOf(names, request, (name) => name);
    const stateMachines = page.map(async (name) => {
      const record = await recordOf(context, name);
      const creationDate = dateOf(createdAtOf({ record, installedAt: installed.get(name)?.at }));
      return { stateMachineArn: stateMachineArn(account, name), name, type: record.type, creationDate };
    });
    return { stateMachines: await Promise.all(stateMachines), nextToken };
  }),
};
