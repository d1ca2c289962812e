import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startBackEnd } from '../../test/harness/back-ends.ts';
import { eventually, scratchFolder } from '../../test/harness/support.ts';

let backEnd;
beforeAll(async () => {
  backEnd = await startBackEnd('embedded');
});
afterAll(() => backEnd?.stop());

/** `meanwhile` happens while the run waits for its answer. */
async function release({ approved, deadline, meanwhile }) {
  const { client } = backEnd;
  const [build, folder] = [join(scratchFolder({ 'app.tgz': 'the build' }), 'app.tgz'), scratchFolder()];
  const target = join(folder, 'app.tgz');
  const { runId } = await client.start('publish-build', { build, target, deadline });
  if (approved !== undefined) {
    const { id } = await eventually(async () => (await client.tasks.list({ runId })).items[0]);
    meanwhile?.({ build, target });
    await client.tasks.answer(id, { approved });
  }
  const { error } = await client.getRun(runId, { waitSeconds: 100 });
  return { target, outcome: [error?.name, readdirSync(folder)] };
}

test('a build that is approved is published with its checksum', async () => {
  const { target, outcome } = await release({ approved: true });
  expect(outcome).toEqual([undefined, ['app.tgz', 'app.tgz.sha256']]);
  expect(readFileSync(`${target}.sha256`, 'utf8')).toBe(createHash('sha256').update('the build').digest('hex'));
});

test.each([
  ['is rejected', { approved: false }, ['Release.Rejected', []]],
  ['misses its deadline', { deadline: 'PT1S' }, ['Release.Late', []]],
  [
    'was changed after its checksum',
    { approved: true, meanwhile: ({ build }) => writeFileSync(build, 'other') },
    ['Release.Withdrawn', []],
  ],
  [
    'cannot get its checksum file',
    { approved: true, meanwhile: ({ target }) => mkdirSync(`${target}.sha256`) },
    ['Release.Withdrawn', ['app.tgz.sha256']],
  ],
])('a build that %s is not left published', async (_, how, expected) => {
  expect((await release(how)).outcome).toEqual(expected);
});
