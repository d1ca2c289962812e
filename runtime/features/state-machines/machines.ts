import { hashOf } from '../../base/fingerprint.ts';
import type { JsonObject } from '../../base/json.ts';
import { statesArn, type StatesArn } from '../../commands/state-machine-arns.ts';
import type { Source } from '../../driver/interpreter.ts';
import type { Needs } from '../common/context.ts';
import { untilWon } from '../common/contention.ts';
import type { DefinitionsContext } from '../definitions/context.ts';
import { versionOf } from '../definitions/definition-store.ts';
import { Documents } from '../definitions/documents.ts';
import { sourcesOf } from '../definitions/examination.ts';
import { refusal } from './errors.ts';
import { machinePartition } from './keys.ts';

// A state machine is a definition. What Step Functions knows beside its text is in one item, which a definition that
// was installed in any other way does not have.

export type MachinesContext = DefinitionsContext & Needs<'random'>;

export interface Configuration {
  roleArn?: string;
  loggingConfiguration?: JsonObject;
  tracingConfiguration?: JsonObject;
  encryptionConfiguration?: JsonObject;
}

export interface Alias {
  name: string;
  description?: string;
  routes: { version: number; weight: number }[];
  createdAt: number;
  updatedAt: number;
}

export interface MachineRecord {
  format: 1;
  type: 'STANDARD' | 'EXPRESS';
  configuration: Configuration;
  tags: [key: string, value: string][];
  /** Runs that are older belong to an earlier state machine of this name. */
  createdAt?: number;
  updatedAt?: number;
  /** `of` is the version of the definition that it was given for. The first revision has no id. */
  revision?: { of: string; id?: string };
  /** Oldest first. `document` names a `Revision`. */
  versions: { number: number; createdAt: number; document: string }[];
  /** A number is not used again. */
  lastVersion: number;
  aliases: Alias[];
}

/** What a version keeps. */
export interface Revision {
  source: Source;
  configuration: Configuration;
  revisionId?: string;
  description?: string;
}

export interface Machine {
  source: Source;
  record: MachineRecord;
  /** When its text was installed, if that is known. */
  installedAt?: number;
}

export const BLANK_RECORD: MachineRecord = {
  format: 1,
  type: 'STANDARD',
  configuration: {},
  tags: [],
  versions: [],
  lastVersion: 0,
  aliases: [],
};

const KEY = 'machine';

async function storedRecord({ store, namespace }: MachinesContext, name: string) {
  const item = await store.get(machinePartition(namespace, name), KEY);
  return { record: item ? (JSON.parse(item.value) as MachineRecord) : BLANK_RECORD, version: item?.version };
}

export async function recordOf(context: MachinesContext, name: string): Promise<MachineRecord> {
  return (await storedRecord(context, name)).record;
}

/** `change` is repeated if another write comes first. */
export function changeRecord(
  context: MachinesContext,
  name: string,
  change: (record: MachineRecord) => MachineRecord | Promise<MachineRecord>,
): Promise<MachineRecord> {
  return untilWon(context, async () => {
    const { record, version } = await storedRecord(context, name);
    const changed = await change(record);
    if (changed === record) return record;
    const partition = machinePartition(context.namespace, name);
    const item = { partition, key: KEY, value: JSON.stringify(changed), version: context.uuid() };
    return (await context.store.put(item, version ? { version } : 'absent')) ? changed : undefined;
  });
}

export async function removeRecord({ store, namespace }: MachinesContext, name: string): Promise<void> {
  await store.delete(machinePartition(namespace, name), KEY);
}

export async function findMachine(context: MachinesContext, name: string): Promise<Machine | undefined> {
  const { definitions } = context;
  const [stored, record] = await Promise.all([definitions.installed.current(name), recordOf(context, name)]);
  const source = stored
    ? await definitions.installed.sourceOf({ name, source: stored.source! })
    : (await definitions.catalog()).packs.flatMap(sourcesOf).find((packed) => packed.name === name);
  return source && { source, record, installedAt: stored?.at };
}

export const noSuchMachine = (arn: StatesArn) =>
  refusal('StateMachineDoesNotExist', statesArn(arn, arn.type, arn.name, ...arn.rest), 'not_found');

export async function readMachine(context: MachinesContext, arn: StatesArn): Promise<Machine> {
  const machine = await findMachine(context, arn.name);
  if (machine) return machine;
  throw noSuchMachine(arn);
}

export function currentRevision({ source, record: { configuration, revision } }: Machine): Revision {
  const version = versionOf(source);
  if (!revision || revision.of === version) return { source, configuration, revisionId: revision?.id };
  // The text has been replaced in another way than through Step Functions' API.
  const revisionId = hashOf(`${revision.id} ${version}`).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return { source, configuration, revisionId };
}

const revisionsByStore = new WeakMap<object, Documents<Revision>>();

export function revisionsIn({ blobs }: MachinesContext): Documents<Revision> {
  if (!revisionsByStore.has(blobs)) revisionsByStore.set(blobs, new Documents(blobs, 'machine-versions'));
  return revisionsByStore.get(blobs)!;
}

export const isVersionNumber = (qualifier: string | undefined) => /^\d+$/.test(qualifier ?? '');

export interface Resolved extends Revision {
  machine: Machine;
  version?: MachineRecord['versions'][number];
  alias?: string;
}

/** What an ARN stands for. For an alias, that is one of its versions, drawn by their weights. */
export async function resolveMachine(context: MachinesContext, arn: StatesArn): Promise<Resolved> {
  const machine = await readMachine(context, arn);
  const [qualifier] = arn.rest;
  if (qualifier === undefined) return { ...currentRevision(machine), machine };

  const { aliases, versions } = machine.record;
  const alias = aliases.find(({ name }) => name === qualifier);
  let draw = context.random() * 100;
  const number = alias?.routes.find(({ weight }) => (draw -= weight) < 0)?.version ?? qualifier;
  const version = versions.find((known) => String(known.number) === String(number));
  if (!version) throw noSuchMachine(arn);
  const revision = await revisionsIn(context).get(context.namespace, version.document);
  return { ...revision, machine, version, alias: alias?.name };
}
