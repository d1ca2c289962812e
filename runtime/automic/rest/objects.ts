import { z } from 'zod';
import { PackrunError } from '../../base/errors.ts';
import { wildcardMatcher } from '../../base/wildcards.ts';
import type { TargetFacts } from '../../commands/runs.ts';
import { demandTarget } from '../../features/common/principal.ts';
import { describeTarget } from '../../features/definitions/targets.ts';
import { automicFactsOf } from '../../languages/automic-workflow/facts.ts';
import { LINE_BREAK, readObject } from '../../languages/script/object.ts';
import { variableOfKey } from '../../languages/script/run/inputs.ts';
import { hasPasswords } from '../../packs/inputs.ts';
import { invalid, listOf, typeOf, type AutomicCall, type AutomicRoute } from './route.ts';

/** Automic's types for our kinds of declared object. */
const TYPES: Record<string, string> = {
  variable: 'VARA',
  sync: 'SYNC',
  calendar: 'CALE',
  schedule: 'JSCH',
  event: 'EVNT',
};
const MOST_DESCRIBED = 1000;

const search = z.object({
  filters: z
    .array(
      z.looseObject({
        filter_identifier: z.string(),
        object_name: z.string().optional(),
        object_types: z.array(z.string()).optional(),
      }),
    )
    .default([]),
  max_results: z.coerce.number().int().min(1).max(MOST_DESCRIBED).default(50),
  start_at: z.coerce.number().int().min(0).default(0),
});

export const notExecutable = ({ name, type }: { name: string; type?: string }) =>
  invalid(
    'notExecutable',
    `${name} is of the type ${type}, which is not executable. Name a script, job, workflow or action.`,
  );

/** An action or a definition, whose name may be in any case. */
export async function objectOf(call: AutomicCall, name: string): Promise<TargetFacts> {
  const { within, principal, client } = call;
  const found = await describeTarget(within, { target: name, withSource: true });
  if (principal.targets) demandTarget(principal, found ? (await within.definitions.plan(found.name)).name : name);
  if (found) return found;
  const declared = await declaredObject(call, name);
  if (declared) throw notExecutable(declared);
  const where = `Client ${client} is the namespace ${within.namespace}. Install the object with a token of that namespace.`;
  throw new PackrunError('not_found', `There is no object ${name}. ${where}`);
}

const scriptOf = ({ language, source }: TargetFacts) =>
  language === 'script' && source ? readObject(source) : undefined;

async function declaredObjects({ operations, principal }: AutomicCall) {
  const all = principal.targets ? [] : await operations.objects.list();
  return all.flatMap(({ kind, name, title }) => (TYPES[kind] ? { name, type: TYPES[kind], title } : []));
}

async function declaredObject(call: AutomicCall, name: string) {
  return (await declaredObjects(call)).find((it) => it.name.toUpperCase() === name.toUpperCase());
}

async function modelOf(
  call: AutomicCall,
  name: string,
): Promise<{ type: string; name: string; title?: string; scripts?: object[] }> {
  const declared = await declaredObject(call, name);
  if (declared) return declared;
  const target = await objectOf(call, name);
  const tabs = scriptOf(target)?.tabs;
  const scripts = Object.entries(tabs ?? {}).map(([tab, { text }]) => ({
    [tab.replace('-', '_')]: text.trimEnd().split(LINE_BREAK),
  }));
  const title = target.source && automicFactsOf(target.source)?.title;
  return { name: target.name, type: typeOf(target), title, scripts: tabs && scripts };
}

async function readObjectModel(call: AutomicCall) {
  const { scripts, name, type, title } = await modelOf(call, call.param('name'));
  const model = { general_attributes: { name, type, description: title }, scripts };
  return { total: 1, hasmore: false, path: '', client: call.client, data: { [type.toLowerCase()]: model } };
}

/** Each variable that a start can set, with its default. */
async function readInputs(call: AutomicCall) {
  const { name } = await objectOf(call, call.param('name'));
  const target = await call.operations.describe(name, [], { withInput: true });
  const input = target.kind === 'action' ? target.action.input : target.input;
  return Object.fromEntries(
    Object.entries(input?.properties ?? {}).map(([key, schema]) => [
      variableOfKey(key),
      hasPasswords(schema) ? '' : (schema.default ?? ''),
    ]),
  );
}

async function searchObjects(call: AutomicCall) {
  const { within, operations, principal } = call;
  demandTarget(principal, undefined);
  const { filters, max_results: most, start_at: from } = await call.body(search);
  const unknown = filters.find(({ filter_identifier: name }) => !['object_name', 'object_type'].includes(name));
  if (unknown)
    throw invalid(
      'invalidRequest',
      `packrun has no filter "${unknown.filter_identifier}". Use object_name and object_type.`,
    );
  const patterns = filters.flatMap(({ object_name: name }) =>
    name ? wildcardMatcher(name, { ignoreCase: true }) : [],
  );
  const isOfType = (type: string) =>
    filters.every(({ object_types }) => object_types?.some((it) => it.toUpperCase() === type) ?? true);

  const declared = new Map((await declaredObjects(call)).map((object) => [object.name, object]));
  const actions = (await operations.listActions()).map(({ name }) => name);
  const names = new Set([
    ...(await within.definitions.definitionNames(await within.definitions.catalog())),
    ...actions,
    ...declared.keys(),
  ]);
  const found = [];
  for (const name of [...names].filter((it) => patterns.every((fits) => fits(it))).sort()) {
    if (found.length > from + most) break;
    const object = declared.get(name) ?? { name, type: typeOf(await objectOf(call, name)) };
    if (isOfType(object.type)) found.push(object);
  }
  return listOf(found.slice(from, from + most), found.length > from + most);
}

export const objectRoutes: AutomicRoute[] = [
  { method: 'GET', path: '/objects/{name}', role: 'viewer', handle: readObjectModel },
  { method: 'GET', path: '/objects/{name}/inputs', role: 'viewer', handle: readInputs },
  { method: 'POST', path: '/search', role: 'viewer', handle: searchObjects },
];
