import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { StatesArn } from '../commands/state-machine-arns.ts';
import { StatesApiError, validationError } from '../features/state-machines/errors.ts';
import {
  changeRecord,
  findMachine,
  isVersionNumber,
  readMachine,
  type Alias,
  type MachineRecord,
} from '../features/state-machines/machines.ts';
import { ARN, arnIn, dateOf, DESCRIPTION, NAME, operation, withAudit, type Call } from './operation.ts';
import { pageOf, PAGING } from './paging.ts';
import { conflict, overQuota, qualifiedArn } from './versions.ts';

const MOST_ALIASES = 100;

const ALIAS_NAME = NAME.regex(new RegExp(String.raw`^(?=.*[a-zA-Z_\-\.])[a-zA-Z0-9_\-\.]+$`));
const ROUTING = z
  .array(z.object({ stateMachineVersionArn: ARN, weight: z.int().min(0).max(100) }))
  .min(1)
  .max(2);

const notFound = () =>
  new StatesApiError('ResourceNotFound', 'Request references a resource that does not exist.', 'not_found');

function routingIn(call: Call, routing: z.output<typeof ROUTING>): { arn: StatesArn; routes: Alias['routes'] } {
  const texts = routing.map(({ stateMachineVersionArn }) => stateMachineVersionArn);
  const arns = texts.map((text) => arnIn(call, text, 'stateMachine'));
  const wrong = (rule: string) =>
    validationError(`Routing configuration must ${rule}. Received: [${texts.join(', ')}]`);
  if (!arns.every(({ rest }) => isVersionNumber(rest[0]))) throw wrong('contain state machine version ARNs');
  if (arns.some(({ name }) => name !== arns[0]!.name)) throw wrong('contain versions of one state machine');
  const routes = routing.map(({ weight }, index) => ({ version: Number(arns[index]!.rest[0]), weight }));
  if (routes[0]!.version === routes[1]?.version) throw wrong('contain distinct state machine version ARNs');
  const weights = routes.map(({ weight }) => weight);
  if (weights.reduce((sum, weight) => sum + weight) !== 100)
    throw validationError(`Sum of routing configuration weights must equal 100. Received: [${weights.join(', ')}]`);
  return { arn: arns[0]!, routes };
}

function demandVersions({ versions }: MachineRecord, routes: Alias['routes']): void {
  if (!routes.every(({ version }) => versions.some(({ number }) => number === version))) throw notFound();
}

function aliasArnIn(call: Call, text: string): StatesArn & { alias: string } {
  const arn = arnIn(call, text, 'stateMachine');
  const [alias] = arn.rest;
  if (alias === undefined || isVersionNumber(alias)) throw validationError(`This is not the ARN of an alias: ${text}`);
  return { ...arn, alias };
}

function aliasIn(record: MachineRecord | undefined, name: string): Alias {
  const alias = record?.aliases.find((known) => known.name === name);
  if (alias) return alias;
  throw notFound();
}

export const aliasOperations = {
  CreateStateMachineAlias: operation(
    'author',
    { name: ALIAS_NAME, description: DESCRIPTION, routingConfiguration: ROUTING },
    async (call, { name, description, routingConfiguration }) => {
      const { arn, routes } = routingIn(call, routingConfiguration);
      const now = call.context.clock.now();
      const changed = await withAudit(call, `${arn.name}:${name}`, () =>
        changeRecord(call.context, arn.name, (record) => {
          demandVersions(record, routes);
          const known = record.aliases.find((alias) => alias.name === name);
          if (known && known.description === description && isDeepStrictEqual(known.routes, routes)) return record;
          if (known) {
            throw conflict(
              'Failed to create alias because an alias with the same name and a different routing configuration already exists.',
            );
          }
          if (record.aliases.length >= MOST_ALIASES) throw overQuota(MOST_ALIASES, 'aliases');
          const alias = { name, description, routes, createdAt: now, updatedAt: now };
          return { ...record, aliases: [...record.aliases, alias] };
        }),
      );
      return { stateMachineAliasArn: qualifiedArn(arn, name), creationDate: dateOf(aliasIn(changed, name).createdAt) };
    },
  ),

  UpdateStateMachineAlias: operation(
    'author',
    { stateMachineAliasArn: ARN, description: DESCRIPTION, routingConfiguration: ROUTING.optional() },
    async (call, { stateMachineAliasArn, description, routingConfiguration }) => {
      const { name, alias } = aliasArnIn(call, stateMachineAliasArn);
      const routing = routingConfiguration && routingIn(call, routingConfiguration);
      if (!routing && description === undefined)
        throw validationError('Give a description or a routing configuration.');
      if (routing && routing.arn.name !== name)
        throw validationError(`Routing configuration must contain versions of the state machine ${name}.`);
      const updatedAt = call.context.clock.now();
      await withAudit(call, `${name}:${alias}`, () =>
        changeRecord(call.context, name, (record) => {
          const before = aliasIn(record, alias);
          const routes = routing?.routes ?? before.routes;
          demandVersions(record, routes);
          const after = { ...before, description: description ?? before.description, routes, updatedAt };
          return { ...record, aliases: record.aliases.map((known) => (known === before ? after : known)) };
        }),
      );
      return { updateDate: dateOf(updatedAt) };
    },
  ),

  DeleteStateMachineAlias: operation('author', { stateMachineAliasArn: ARN }, async (call, request) => {
    const { name, alias } = aliasArnIn(call, request.stateMachineAliasArn);
    await withAudit(call, `${name}:${alias}`, () =>
      changeRecord(call.context, name, (record) => {
        const aliases = record.aliases.filter((known) => known.name !== alias);
        return aliases.length < record.aliases.length ? { ...record, aliases } : record;
      }),
    );
  }),

  DescribeStateMachineAlias: operation('viewer', { stateMachineAliasArn: ARN }, async (call, request) => {
    const arn = aliasArnIn(call, request.stateMachineAliasArn);
    const machine = await findMachine(call.context, arn.name);
    const { name, description, routes, createdAt, updatedAt } = aliasIn(machine?.record, arn.alias);
    return {
      stateMachineAliasArn: qualifiedArn(arn, name),
      name,
      description,
      routingConfiguration: routes.map(({ version, weight }) => ({
        stateMachineVersionArn: qualifiedArn(arn, version),
        weight,
      })),
      creationDate: dateOf(createdAt),
      updateDate: dateOf(updatedAt),
    };
  }),

  ListStateMachineAliases: operation('viewer', { stateMachineArn: ARN, ...PAGING }, async (call, request) => {
    const arn = arnIn(call, request.stateMachineArn, 'stateMachine');
    const [qualifier] = arn.rest;
    const { record } = await readMachine(call.context, arn);
    const aliases = record.aliases.filter(
      ({ routes }) => qualifier === undefined || routes.some(({ version }) => String(version) === qualifier),
    );
    const { page, nextToken } = pageOf(aliases, request, ({ name }) => name);
    const stateMachineAliases = page.map(({ name, createdAt }) => ({
      stateMachineAliasArn: qualifiedArn(arn, name),
      creationDate: dateOf(createdAt),
    }));
    return { stateMachineAliases, nextToken };
  }),
};
