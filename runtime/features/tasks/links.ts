import { randomBytes } from 'node:crypto';
import { PackrunError } from '../../base/errors.ts';
import { millisecondsOf } from '../../commands/settings.ts';
import { DAY_MS } from '../../driver/settings.ts';
import { NAME_PATTERN } from '../../packs/manifest.ts';
import type { Caller } from '../common/principal.ts';
import type { TaskLink } from './client.ts';
import type { TasksContext } from './context.ts';
import { linkPartition } from './keys.ts';
import { isAdmin } from './rights.ts';

export const LINKS_PATH = '/tasks';
const LONGEST_LIFE_MS = 90 * DAY_MS;

/** A link answers with the rights of whoever made it, so nobody gains any by making one. */
export interface Link {
  format: 1;
  taskId: string;
  maker: Caller;
  holder?: string;
  expiresAt: number;
}

export async function createLink(
  context: TasksContext,
  taskId: string,
  options: { for?: string; expiresIn?: string },
): Promise<TaskLink> {
  const { namespace, caller, store, clock } = context;
  const lifeMs = millisecondsOf(options.expiresIn ?? '7d');
  if (!(lifeMs > 0 && lifeMs <= LONGEST_LIFE_MS)) {
    throw new PackrunError('invalid', 'A link lasts for up to 90 days. Write its life as in 30m, 12h or 7d.');
  }
  if (options.for !== undefined && !NAME_PATTERN.test(options.for)) {
    throw new PackrunError('invalid', "The name of a link's holder has 1 to 200 printable characters.");
  }
  const secret = randomBytes(24).toString('hex');
  const expiresAt = Math.ceil(clock.now() + lifeMs);
  const maker = { user: caller.user, groups: caller.groups, isRoot: isAdmin(caller) };
  const value = JSON.stringify({ format: 1, taskId, maker, holder: options.for, expiresAt } satisfies Link);
  await store.put({ partition: linkPartition(namespace, secret), key: 'v1', value, expiresAt });
  return { path: `${LINKS_PATH}/${namespace}/${secret}`, expiresAt: new Date(expiresAt).toISOString() };
}

export async function readLink({ namespace, store, clock }: TasksContext, secret: string): Promise<Link> {
  const item = await store.get(linkPartition(namespace, secret), 'v1');
  const link = item && (JSON.parse(item.value) as Link);
  if (link && link.expiresAt > clock.now()) return link;
  throw new PackrunError('not_found', 'This link has expired, or is not whole. Ask its sender for a new one.');
}
