import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { parsePath } from '../expressions/path-syntax.ts';
import { LIST, oneOf, PERCENTAGE, TEXT, wholeNumber, type Domain } from '../expressions/settings.ts';
import type { Template } from '../expressions/templates.ts';
import { isSealed } from '../expressions/values.ts';
import { exitsOf, machinesOf, type Batcher, type Machine, type MapState } from '../program.ts';
import type { Node } from './document.ts';
import { Fields } from './fields.ts';
import { nameOf } from './report.ts';
import type { StateFields } from './state-fields.ts';
import { compileReader, compileWriter } from './storage.ts';
import { compilePathOrCall, compileQueries, looksLikeQuery } from './templates.ts';

type MapFields = Omit<MapState, 'type' | 'name' | 'at' | 'isJsonata' | 'exit' | 'retriers' | 'catchers'>;

const ITEMS: Domain<Json[] | JsonObject> = {
  expected: 'an array or an object',
  read: (value) => (Array.isArray(value) || (isObject(value) && !isSealed(value)) ? value : undefined),
};

export function compileMap(fields: StateFields, compileMachine: (fields: Fields) => Machine): MapFields {
  const [, node] = fields.oneOf('ItemProcessor', 'Iterator') ?? [];
  if (!node) fields.missing('ItemProcessor');
  const processor = node && new Fields(node, `the ItemProcessor of ${fields.what}`, fields.report);
  const distributed = isDistributed(fields, processor?.get('ProcessorConfig'));
  const selector = fields.jsonPathOnly('Parameters', 'ItemSelector')
    ? fields.oneOf('ItemSelector', 'Parameters')
    : fields.oneOf('ItemSelector');

  const [reader, writer] = [compileReader(fields), compileWriter(fields)];
  const machine = processor ? compileMachine(processor) : { startAt: '', states: new Map() };
  if (reader) markPerItem(machine);
  return {
    processor: machine,
    distributed,
    hasOwnContext: !!writer || (distributed && /\$\$|context/.test(JSON.stringify(node?.value))),
    label: fields.value('Label', TEXT),
    items: compileItems(fields, !!reader, distributed),
    reader,
    writer,
    usesResult: usesResult(fields),
    itemSelector: fields.payload(selector?.[1]),
    batcher: compileBatcher(fields),
    maxConcurrency: fields.setting('MaxConcurrency', wholeNumber(0)),
    toleratedCount: fields.setting('ToleratedFailureCount', wholeNumber(0)),
    toleratedPercentage: fields.setting('ToleratedFailurePercentage', PERCENTAGE),
  };
}

function isDistributed(state: StateFields, node: Node | undefined): boolean {
  if (!node) return false;
  const config = state.inner(node, 'the ProcessorConfig');
  const mode = config.value('Mode', oneOf('INLINE', 'DISTRIBUTED'));
  config.value('ExecutionType', oneOf('STANDARD', 'EXPRESS'));
  config.finish();
  return mode === 'DISTRIBUTED';
}

/** Marks the states that no loop comes before. */
function markPerItem({ states }: Machine): void {
  const targetsOf = (name: string) =>
    exitsOf(states.get(name)!).flatMap(({ next }) => (next && states.has(next) ? next : []));
  const ways = new Map([...states.keys()].map((name) => [name, 0]));
  for (const target of [...states.keys()].flatMap(targetsOf)) ways.set(target, ways.get(target)! + 1);
  const marked = [...states.keys()].filter((name) => ways.get(name) === 0);
  for (const name of marked) {
    const state = states.get(name)!;
    state.isPerItem = true;
    if (state.type === 'Parallel') machinesOf(state).forEach(markPerItem);
    for (const target of targetsOf(name)) {
      ways.set(target, ways.get(target)! - 1);
      if (ways.get(target) === 0) marked.push(target);
    }
  }
}

function usesResult({ node, isJsonata }: StateFields): boolean {
  const { ResultPath, ResultSelector, Assign, Output } = isObject(node.value) ? node.value : ({} as JsonObject);
  if (!isJsonata) return ResultPath !== null || ResultSelector !== undefined || Assign !== undefined;
  return Output === undefined || /\$states(?!\.(input|context))/.test(JSON.stringify([Output, Assign]));
}

function compileItems(fields: StateFields, isRead: boolean, distributed: boolean): MapState['items'] {
  const domain = fields.isJsonata && !distributed ? LIST : ITEMS;
  const path = fields.jsonPathOnly('ItemsPath', 'Items');
  const items = fields.jsonataOnly('Items');
  const idle = isRead && (path ?? items);
  if (idle) fields.report.add('warning', nameOf(idle), 'idle-field', 'This has no effect beside an ItemReader.');
  if (path) return { field: 'ItemsPath', domain, template: compilePathOrCall(path, fields.report) };
  if (items) {
    if (!looksLikeQuery(items)) fields.read('Items', items, domain);
    return { field: 'Items', domain, template: compileQueries(items, fields.report) };
  }
  const template: Template = { kind: 'path', path: parsePath('$'), at: nameOf(fields.node) };
  return { field: 'The input of a Map state', domain, template, isJsonata: fields.isJsonata };
}

function compileBatcher(state: StateFields): Batcher | undefined {
  const node = state.get('ItemBatcher');
  if (!node) return undefined;
  const fields = state.inner(node, 'the ItemBatcher');
  const batcher = {
    maxItems: fields.setting('MaxItemsPerBatch', wholeNumber(1)),
    maxBytes: fields.setting('MaxInputBytesPerBatch', wholeNumber(1)),
    batchInput: compileBatchInput(fields),
  };
  if (!batcher.maxItems && !batcher.maxBytes) fields.missing('MaxItemsPerBatch or MaxInputBytesPerBatch');
  fields.finish();
  return batcher;
}

function compileBatchInput(fields: StateFields): Template | undefined {
  const [name, node] =
    (fields.isJsonata ? fields.oneOf('BatchInput') : fields.oneOf('BatchInput', 'BatchInput.$')) ?? [];
  return node && name === 'BatchInput.$' ? compilePathOrCall(node, fields.report) : fields.template(node);
}
