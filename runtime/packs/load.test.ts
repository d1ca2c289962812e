import { cpSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { scratchFolder } from '../../test/harness/support.ts';
import { packagePath } from '../base/locations.ts';
import { writeArchive } from './archive.ts';
import { execute, useScratchHome } from './fixtures/support.ts';
import { isPack, loadPack, projectPacks, shippedPacks } from './load.ts';

const source = (from) => `import { Action, ActionOutputParam, BaseAction } from 'packrun';
  import { word } from '${from}';
  @Action() export class Say extends BaseAction { @ActionOutputParam() word = word; run() {} }`;
const said = async (path) => (await execute(await loadPack(path), 'Say', {})).output.word;
const builtAt = async (path) => statSync((await loadPack(path)).bundlePath).mtimeMs;

beforeAll(() => void useScratchHome());

test('a pack is built again only when its content, or a file that it imports, changes', async () => {
  const root = scratchFolder({ 'pack/say.ts': source('../word.ts'), 'word.ts': "export const word = 'one';" });
  const pack = join(root, 'pack');
  const first = await builtAt(pack);
  writeFileSync(join(pack, 'say.ts'), source('../word.ts'));
  writeFileSync(join(pack, 'say.test.ts'), '');
  expect(await builtAt(pack)).toBe(first);

  writeFileSync(join(root, 'word.ts'), "export const word = 'two';");
  expect(await said(pack)).toBe('two');
  writeFileSync(join(pack, 'new.asl.json'), '{}');
  expect((await loadPack(pack)).definitions).toHaveLength(1);
});

test('a single source file is a pack, and is built again if its code leaves the cache', async () => {
  const file = join(scratchFolder({ 'say.ts': source('./word.ts'), 'word.ts': "export const word = 'a';" }), 'say.ts');
  const pack = await loadPack(file);
  expect(pack.manifest.name).toBe('say');
  rmSync(pack.bundlePath);
  expect(await said(file)).toBe('a');
});

test('a folder may hold a link to a source file, and one to itself', async () => {
  const root = scratchFolder({
    'elsewhere/say.ts': source('word'),
    'pack/dist/copy.asl.json': '{}',
    'node_modules/word/index.ts': "export const word = 'b';",
  });
  symlinkSync(join(root, 'elsewhere/say.ts'), join(root, 'pack/say.ts'));
  symlinkSync(join(root, 'pack'), join(root, 'pack/loop'));
  expect(await said(join(root, 'pack'))).toBe('b');
  expect((await loadPack(join(root, 'pack'))).definitions).toEqual([]);
});

test('the same source gives the same zip in another folder, and the zip gives the same pack', async () => {
  const shipped = shippedPacks().find(({ manifest }) => manifest.name === 'hello');
  const copy = join(scratchFolder(), 'some where', 'else');
  cpSync(packagePath('packs/hello'), copy, { recursive: true });
  const bytes = Buffer.from(writeArchive(await loadPack(copy)));
  expect(bytes.equals(writeArchive(shipped))).toBe(true);

  const unpacked = await loadPack(join(scratchFolder({ 'hello.zip': bytes }), 'hello.zip'));
  expect(unpacked.digest).toBe(shipped.digest);
  expect((await execute(unpacked, 'HalloAction', { yourname: 'Max' })).output).toEqual({ greeting: 'Hallo Max' });
});

test('a path that is not a pack is refused', async () => {
  const folder = scratchFolder({ 'notes.txt': '' });
  await expect(loadPack(join(folder, 'gone'))).rejects.toMatchObject({ code: 'not_found' });
  await expect(loadPack(join(folder, 'notes.txt'))).rejects.toThrow('is not a pack');
  await expect(loadPack(folder)).rejects.toMatchObject({ diagnostics: [{ code: 'no-actions' }] });
});

test.each([
  ['an unrelated project', { 'package.json': '{}', 'index.ts': 'broken(' }],
  ['an unrelated project with a broken package.json', { 'package.json': '{', 'index.ts': '' }],
  ['a program that only embeds packrun', { 'package.json': '{ "dependencies": { "packrun": "*" } }', 'a.ts': '' }],
  ['the root of a workspace', { 'package.json': '{}', 'a/package.json': '{}', 'a/say.ts': source('x') }],
  ['a folder without a package.json', { 'say.ts': source('x') }],
])('%s is not taken for the current pack', async (_, files) => {
  expect(await projectPacks({ extra: [], cwd: scratchFolder(files) })).toEqual([]);
});

test("packrun's own checkout is not a pack, but its packs are", async () => {
  expect(await projectPacks({ extra: [], cwd: packagePath() })).toEqual([]);
  const paths = ['.', 'packs/hello', 'packs/hello/hallo-action.ts', 'packs/files/paths.ts', 'gone'];
  expect(paths.map((path) => isPack(packagePath(path)))).toEqual([false, true, true, false, false]);
});
