import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import type { Comment } from '../../commands/runs.ts';
import type { Dispatch } from '../../driver/handler.ts';
import { partitionOf } from '../../driver/storage/journal.ts';
import { LONGEST_INLINE } from '../../driver/storage/record-store.ts';
import { addressIn } from '../common/run-lookup.ts';
import { expiryOfNotes } from '../definitions/numbers.ts';
import type { RunsContext } from './context.ts';
import { notePartition } from './keys.ts';

// What is kept beside a run: its comments, and the values that it has stashed.

const LONGEST_COMMENT = 8000;

function placeOf(context: RunsContext, runId: string) {
  const address = addressIn(context, runId);
  const { store, blobs, clock, settings } = context;
  const expiresAt = expiryOfNotes(clock.now(), settings.retentionMs);
  return { store, blobs, partition: notePartition(address), folder: partitionOf(address), expiresAt };
}

export async function addComment(
  context: RunsContext,
  { runId, ...comment }: { runId: string } & Comment,
  asker: Pick<Dispatch, 'runId' | 'id'>,
) {
  if (comment.text.length > LONGEST_COMMENT) {
    throw new PackrunError('invalid', `A comment has at most ${LONGEST_COMMENT} characters. Shorten it.`);
  }
  const { store, partition, expiresAt } = placeOf(context, runId);
  const key = `comment/${String(comment.at).padStart(15, '0')}/${asker.runId}/${String(asker.id).padStart(10, '0')}`;
  await store.put({ partition, key, value: JSON.stringify({ format: 1, comment }), expiresAt });
  return null;
}

export async function readComments(context: RunsContext, { runId }: { runId: string }): Promise<Comment[]> {
  const { store, partition } = placeOf(context, runId);
  const items = await store.range(partition, { prefix: 'comment/' });
  return items.map(({ value }) => (JSON.parse(value) as { comment: Comment }).comment);
}

function stashKey(key: string): string {
  if (/^[\w-][\w.-]{0,250}$/.test(key)) return `stash-${key}`;
  throw new PackrunError('invalid', "A stash's key has letters, digits and ._- only.");
}

/** A run that has issued a large command deletes its folder of blobs when it expires. Others leave it to the store. */
export async function putStash(
  context: RunsContext,
  { key, value }: { key: string; value: Json },
  { runId }: Dispatch,
) {
  const { store, blobs, partition, folder, expiresAt } = placeOf(context, runId);
  const text = JSON.stringify({ format: 1, value });
  if (text.length <= LONGEST_INLINE) {
    await store.put({ partition, key: stashKey(key), value: text, expiresAt });
  } else {
    await blobs.put(`${folder}/${stashKey(key)}`, Buffer.from(text));
    await store.delete(partition, stashKey(key), undefined, 'redoable');
  }
  return null;
}

export async function getStash(context: RunsContext, { runId, key }: { runId: string; key: string }): Promise<Json> {
  const { store, blobs, partition, folder } = placeOf(context, runId);
  const found = (await store.get(partition, stashKey(key)))?.value ?? (await blobs.get(`${folder}/${stashKey(key)}`));
  if (found === undefined) return null;
  return (JSON.parse(typeof found === 'string' ? found : new TextDecoder().decode(found)) as { value: Json }).value;
}
