import { z } from 'zod';
import { Activities } from '../features/state-machines/activities.ts';
import { StatesApiError } from '../features/state-machines/errors.ts';
import { changeRecord, findMachine, type MachineRecord } from '../features/state-machines/machines.ts';
import { ARN, arnIn, operation, withAudit, type Call } from './operation.ts';

type Tags = MachineRecord['tags'];

const MOST_TAGS = 50;
const KEY = z.string().min(1).max(128);

export const TAGS = z.array(z.object({ key: KEY, value: z.string().max(256).default('') }));

export function withTags(tags: Tags, added: z.output<typeof TAGS>): Tags {
  const all = [...new Map([...tags, ...added.map(({ key, value }) => [key, value] as const)])];
  if (all.length <= MOST_TAGS) return all;
  throw new StatesApiError('TooManyTags', `A resource has ${MOST_TAGS} tags at most. Remove some.`);
}

/** A state machine or an activity. */
async function taggable(call: Call, text: string) {
  const { context } = call;
  const { type, name, rest } = arnIn(call, text, 'stateMachine', 'activity');
  const activities = new Activities(context);
  const found = type === 'activity' ? await activities.find(name) : (await findMachine(context, name))?.record;
  const notFound = new StatesApiError('ResourceNotFound', `Resource not found: '${text}'`, 'not_found');
  if (!found || rest.length > 0) throw notFound;

  async function change(edit: (tags: Tags) => Tags): Promise<void> {
    function edited<Tagged extends { tags: Tags }>(resource: Tagged | undefined): Tagged {
      if (!resource) throw notFound;
      return { ...resource, tags: edit(resource.tags) };
    }
    await withAudit<unknown>(call, name, () =>
      type === 'activity' ? activities.change(name, edited) : changeRecord(context, name, edited),
    );
  }
  return { tags: found.tags, change };
}

export const tagOperations = {
  TagResource: operation('author', { resourceArn: ARN, tags: TAGS }, async (call, request) =>
    (await taggable(call, request.resourceArn)).change((tags) => withTags(tags, request.tags)),
  ),

  UntagResource: operation('author', { resourceArn: ARN, tagKeys: z.array(KEY) }, async (call, request) =>
    (await taggable(call, request.resourceArn)).change((tags) =>
      tags.filter(([key]) => !request.tagKeys.includes(key)),
    ),
  ),

  ListTagsForResource: operation('viewer', { resourceArn: ARN }, async (call, request) => ({
    tags: (await taggable(call, request.resourceArn)).tags.map(([key, value]) => ({ key, value })),
  })),
};
