import type { Tool } from '@modelcontextprotocol/server';
import { hasCode, PackrunError } from '../base/errors.ts';
import { hashOf } from '../base/fingerprint.ts';
import type { Json, JsonObject } from '../base/json.ts';
import { didYouMean } from '../base/suggest.ts';
import type { OperationClient } from '../client/operations.ts';
import { secretReference } from '../commands/variables.ts';
import type { Target } from '../features/definitions/client.ts';
import { replacePasswords } from '../packs/inputs.ts';
import { inputSchemaOf, resultSchemaOf, sentences } from './schemas.ts';

// The actions and workflows that a caller may start, as tools.

const PAGE = 200;
/** What the models' own interfaces take, which is less than the protocol does. */
const TOOL_NAME = /^[\w-]{1,64}$/;
export const OWN_PREFIX = 'packrun_';

/** Any other name gets a hash, so that two never become one. */
export function toolNameOf(target: string): string {
  if (TOOL_NAME.test(target) && !target.startsWith(OWN_PREFIX)) return target;
  const plain = target.replace(/[^\w-]/g, '_').slice(0, 55);
  return `${plain}_${hashOf(target).replace(/\W/g, '').slice(0, 8)}`;
}

/** Sorted, each with its description if a list has told that already. */
async function startable(client: OperationClient): Promise<Map<string, Target | undefined>> {
  const { role, targets } = await client.whoAmI();
  const found = new Map<string, Target | undefined>(role === 'viewer' ? [] : targets?.map((name) => [name, undefined]));
  if (role !== 'viewer' && !targets) {
    const [actions, definitions] = await Promise.all([client.listActions(), client.definitions.list()]);
    for (const { name, action } of actions) found.set(name, { kind: 'action', name, action });
    for (const { name } of definitions) found.set(name, undefined);
  }
  return new Map([...found].sort(([a], [b]) => (a < b ? -1 : 1)));
}

const describe = (client: OperationClient, name: string) => client.describe(name, [], { withInput: true });

export async function listTargets(
  client: OperationClient,
  after = '',
): Promise<{ tools: Tool[]; nextCursor?: string }> {
  const rest = [...(await startable(client))].filter(([name]) => name > after);
  const page = rest.slice(0, PAGE);
  const tools: Tool[] = [];
  for (const [name, known] of page) {
    // One that has gone, or whose pack is damaged, must not hide the others.
    const target = await Promise.resolve(known ?? describe(client, name)).catch((error: unknown) => {
      if (!(error instanceof PackrunError) || hasCode(error, 'unauthorized')) throw error;
    });
    if (target) tools.push(toolOf(name, target));
  }
  return rest.length > PAGE ? { tools, nextCursor: page.at(-1)![0] } : { tools };
}

const signatureOf = (target: Target) => (target.kind === 'action' ? target.action : target);

function toolOf(name: string, target: Target): Tool {
  const { input, output, description } = signatureOf(target);
  const { title, deprecated, human } = target.kind === 'action' ? target.action : {};
  return {
    name: toolNameOf(name),
    title: title ?? name,
    description: sentences(
      description ?? `Runs the ${target.kind} ${name}.`,
      human && 'It waits for a person, and only a person can answer it.',
      deprecated !== undefined && sentences('Deprecated.', deprecated),
    ),
    inputSchema: inputSchemaOf(input),
    outputSchema: resultSchemaOf(output),
  };
}

/** The name of a tool's target, and the input for it. */
export async function callOf(client: OperationClient, tool: string, given: JsonObject): Promise<[string, Json]> {
  const names = [...(await startable(client)).keys()];
  const name = names.find((target) => toolNameOf(target) === tool);
  if (name === undefined) {
    const advice = didYouMean(tool, names.map(toolNameOf)) || ' List the tools again.';
    throw new UnknownTool(`There is no tool "${tool}" that this token may call.${advice}`);
  }
  const { input } = signatureOf(await describe(client, name));
  return [name, input ? replacePasswords(input, given, referenceTo) : given];
}

export class UnknownTool extends Error {}

function referenceTo(name: Json): Json {
  if (typeof name === 'string') return secretReference(name);
  throw new PackrunError('invalid', 'A password input takes the name of a stored secret, as a text.');
}
