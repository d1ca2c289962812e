import { messageOf, PackrunError } from '../../../base/errors.ts';
import { isDeeperThan, isObject, ownValue, type Json, type JsonObject } from '../../../base/json.ts';
import { decodeText } from '../../../base/text.ts';
import type { ImportedObject } from '../conversion.ts';
import { convert } from '../convert.ts';
import type { Element } from '../xml.ts';
import { readEvent, readJob, readNotification, readScript, readTransfer } from './executables.ts';
import { element, Fields, nested, type Reader } from './fields.ts';
import { readAgentGroup, readCalendar, readFilter, readLogin, readSync, readVariable } from './passive-objects.ts';
import { readSchedule, readWorkflow } from './tasks.ts';

// The objects of Automic's REST API. Each is put in the form of its XML export, and is converted as that is.

const DEEPEST = 20;
const MOST_NAMED = 10;

const READERS: Record<string, Reader> = {
  SCRI: readScript,
  JOBS: readJob,
  JOBF: readTransfer,
  EVNT: readEvent,
  CALL: readNotification,
  JOBP: readWorkflow,
  JSCH: readSchedule,
  VARA: readVariable,
  CALE: readCalendar,
  SYNC: readSync,
  LOGIN: readLogin,
  FILTER: readFilter,
  HOSTG: readAgentGroup,
};

/** Bookkeeping, and what other fields say again. */
const WITHOUT_EFFECT = `type sub_type platform minimum_ae_version auto_deactivation ert ert_trend workflow_children
  has_object_variables inherit_output_filter`.split(/\s+/);
const SCRIPTS = { pre_process: 'PRE_SCRIPT/PSCRI', process: 'SCRIPT/MSCRI', post_process: 'POST_SCRIPT/OSCRI' };

/** A look at its beginning, which spares reading every large JSON file of a folder. */
export const mayBeModel = (head: Uint8Array) => /"data"\s*:/.test(Buffer.from(head).toString().replaceAll('\0', ''));

function commonParts(object: Fields): Element[] {
  const general = object.at('general_attributes');
  const header = element('XHEADER', {
    Title: general.text('description'),
    ArchiveKey1: general.text('archive_key1'),
    ArchiveKey2: general.text('archive_key2'),
  });
  const scripts = Object.entries(SCRIPTS).map(([name, path]) => {
    const texts = object.all('scripts').map((part) => part.raw(name));
    return nested(path, texts.filter(Boolean).join('\n'));
  });
  const variables = object
    .all('object_variables')
    .map((row) => element('row', { Name: row.text('name'), Value: row.raw('value') }));
  const documentation = object
    .all('documentation')
    .flatMap((tabs) => tabs.names.map((tab) => element(`DOCU_${tab}`, {}, [element('DOC', {}, tabs.raw(tab))])));
  return [header, ...scripts, nested('DYNVALUES/dyntree/node/VALUE/Values', variables), ...documentation];
}

function convertModel(key: string, model: JsonObject, file: string): ImportedObject {
  const object = new Fields(model).ignore('metadata');
  const general = object.at('general_attributes').ignore(...WITHOUT_EFFECT);
  const type = (general.text('type') || key).toUpperCase();
  const assumptions = new Set<string>();
  const body = ownValue(READERS, type)?.(object, (assumption) => assumptions.add(assumption)) ?? {};
  const attributes = element(`ATTR_${type}`, {
    Queue: general.text('queue'),
    MaxParallel2: general.text('max_parallel'),
    MpElse2: general.choice('max_parallel_action', { 1: false, 2: true }),
    ...body.attributes,
  });
  const children = [attributes, ...commonParts(object), ...(body.children ?? [])];
  const root = element(body.name ?? type, { ...body.root, name: general.text('name') }, children);
  const unread = object.unread();
  return convert(
    root,
    file,
    () => undefined,
    (conversion) => {
      conversion.isFromJson = true;
      for (const assumption of assumptions)
        conversion.warn(
          root,
          'assumed-form',
          `The JSON is not documented, so packrun takes ${assumption}. Check the result.`,
        );
      if (unread.length === 0) return;
      const named = unread.slice(0, MOST_NAMED).join(', ') + (unread.length > MOST_NAMED ? ' and more' : '');
      conversion.refuse(root, `These settings are not read from JSON: ${named}. Clear them, or try the XML export.`);
    },
  );
}

/** `json` is an answer of `GET /objects/{name}`, or a list of them. Empty for anything else. */
export function convertModels(json: Json, file: string): ImportedObject[] {
  const answers = [json].flat().flatMap((it) => (isObject(it) && Array.isArray(it.data) ? it.data : it));
  const models = answers.flatMap((it) => (isObject(it) && isObject(it.data) ? Object.entries(it.data) : []));
  if (!models.some(([, model]) => isObject(model) && 'general_attributes' in model)) return [];
  if (isDeeperThan(json, DEEPEST))
    throw new PackrunError('invalid', `${file} is nested more than ${DEEPEST} deep, which no object of Automic's is.`);
  return models.flatMap(([key, model]) => (isObject(model) ? convertModel(key, model, file) : []));
}

export function readModels(bytes: Uint8Array, file: string): ImportedObject[] {
  if (!Buffer.from(bytes).toString('latin1').replaceAll('\0', '').includes('"general_attributes"')) return [];
  const text = decodeText(bytes, file);
  let json: Json;
  try {
    json = JSON.parse(text) as Json;
  } catch (error) {
    throw new PackrunError('invalid', `${file} is not valid JSON: ${messageOf(error)}. Correct it, or fetch it again.`);
  }
  return convertModels(json, file);
}
