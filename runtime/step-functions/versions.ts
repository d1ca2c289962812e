import { z } from 'zod';
import { statesArn, type StatesArn } from '../commands/state-machine-arns.ts';
import { StatesApiError, validationError } from '../features/state-machines/errors.ts';
import {
  changeRecord,
  currentRevision,
  isVersionNumber,
  noSuchMachine,
  readMachine,
  revisionsIn,
} from '../features/state-machines/machines.ts';
import { ARN, arnIn, dateOf, DESCRIPTION, operation, withAudit, type Call } from './operation.ts';
import { descending, pageOf, PAGING } from './paging.ts';

const MOST_VERSIONS = 1000;

/** Of a version or an alias of the same state machine. */
export const qualifiedArn = (arn: StatesArn, qualifier: string | number) =>
  statesArn(arn, 'stateMachine', arn.name, String(qualifier));

export function unqualified(arn: StatesArn): StatesArn {
  if (arn.rest.length > 0) throw noSuchMachine(arn);
  return arn;
}

export const conflict = (message: string) => new StatesApiError('ConflictException', message, 'conflict');

export const overQuota = (most: number, things: string) =>
  new StatesApiError('ServiceQuotaExceededException', `A state machine has ${most} ${things} at most. Delete some.`);

/** A revision that has a version already gets no second one. */
export async function publish({ context }: Call, arn: StatesArn, description?: string, expected?: string) {
  const machine = await readMachine(context, arn);
  const revisions = revisionsIn(context);
  const { versions } = await changeRecord(context, arn.name, async (record) => {
    const revision = currentRevision({ ...machine, record });
    const id = revision.revisionId ?? 'INITIAL';
    if (expected !== undefined && expected !== id) {
      throw conflict(
        `Failed to publish the State Machine version for revision ${expected}. The current State Machine revision is ${id}.`,
      );
    }
    const newest = record.versions.at(-1);
    const last = newest && (await revisions.get(context.namespace, newest.document));
    if (last?.source.text === revision.source.text && last.revisionId === revision.revisionId) return record;
    if (record.versions.length >= MOST_VERSIONS) throw overQuota(MOST_VERSIONS, 'versions');
    const document = await revisions.ensure(context.namespace, { ...revision, description });
    const version = { number: record.lastVersion + 1, createdAt: context.clock.now(), document };
    return { ...record, versions: [...record.versions, version], lastVersion: version.number };
  });
  const { number, createdAt } = versions.at(-1)!;
  return { stateMachineVersionArn: qualifiedArn(arn, number), creationDate: dateOf(createdAt) };
}

export const versionOperations = {
  PublishStateMachineVersion: operation(
    'author',
    { stateMachineArn: ARN, revisionId: z.string().optional(), description: DESCRIPTION },
    (call, { stateMachineArn, revisionId, description }) => {
      const arn = unqualified(arnIn(call, stateMachineArn, 'stateMachine'));
      return withAudit(call, arn.name, () => publish(call, arn, description, revisionId));
    },
  ),

  ListStateMachineVersions: operation('viewer', { stateMachineArn: ARN, ...PAGING }, async (call, request) => {
    const arn = unqualified(arnIn(call, request.stateMachineArn, 'stateMachine'));
    const { record } = await readMachine(call.context, arn);
    const { page, nextToken } = pageOf(record.versions, request, ({ number }) => descending(number));
    const stateMachineVersions = page.map(({ number, createdAt }) => ({
      stateMachineVersionArn: qualifiedArn(arn, number),
      creationDate: dateOf(createdAt),
    }));
    return { stateMachineVersions, nextToken };
  }),

  DeleteStateMachineVersion: operation('author', { stateMachineVersionArn: ARN }, async (call, request) => {
    const { name, rest } = arnIn(call, request.stateMachineVersionArn, 'stateMachine');
    if (!isVersionNumber(rest[0])) throw validationError('This is not the ARN of a version of a state machine.');
    const number = Number(rest[0]);
    await withAudit(call, `${name}:${number}`, () =>
      changeRecord(call.context, name, (record) => {
        const aliases = record.aliases.filter(({ routes }) => routes.some(({ version }) => version === number));
        if (aliases.length > 0) {
          const names = aliases.map((alias) => alias.name).join(', ');
          throw conflict(
            `Version to be deleted must not be referenced by an alias. Current list of aliases referencing this version: [${names}]`,
          );
        }
        const versions = record.versions.filter((version) => version.number !== number);
        return versions.length < record.versions.length ? { ...record, versions } : record;
      }),
    );
  }),
};
