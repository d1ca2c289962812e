import { chmodSync, existsSync, readFileSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { testAction } from '../../actions/testing.ts';
import { scratchFolder } from '../../test/harness/support.ts';
import { ChecksumFile, VerifyFolder } from './checksums.ts';
import { ListFiles } from './list-files.ts';
import { CreateScratchFolder, RemoveScratchFolder } from './scratch.ts';
import { UnzipArchive } from './unzip-archive.ts';
import { ZipFolder } from './zip-folder.ts';

const SHA256_OF_ABC = 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad';
const run = async (type, input) => (await testAction(type, { input })).output;
const archiveOf = (bytes) => join(scratchFolder({ 'a.zip': bytes }), 'a.zip');
const abc = Buffer.from('abc');

test('a listing is sorted, leaves out what is excluded and follows no link', async () => {
  const folder = scratchFolder({ 'b.txt': '', 'a/z.txt': '', 'a/skip/x': '', 'c/d': '' });
  symlinkSync(folder, join(folder, 'loop'));
  expect(await run(ListFiles, { folder, exclude: ['skip', 'c/d'] })).toEqual({
    folder,
    files: ['a/z.txt', 'b.txt'],
    count: 2,
    skipped: ['loop'],
  });
  await expect(run(ListFiles, { folder: join(folder, 'gone') })).rejects.toMatchObject({ name: 'Files.NotFound' });
});

test('a checksum is that of the published test vector', async () => {
  const file = join(scratchFolder({ abc }), 'abc');
  expect(await run(ChecksumFile, { file })).toEqual({ checksum: SHA256_OF_ABC, bytes: 3 });
  expect((await run(ChecksumFile, { file, algorithm: 'md5' })).checksum).toBe('900150983cd24fb0d6963f7d28e17f72');
});

test('verifying names each changed, missing and unexpected file', async () => {
  const folder = scratchFolder({ same: abc, changed: 'abd', extra: abc });
  const expected = ['same', 'changed', 'gone'].map((file) => ({ file, checksum: SHA256_OF_ABC }));
  await expect(run(VerifyFolder, { folder, expected })).rejects.toThrow(
    'changed differs; extra is not expected; gone is missing.',
  );
});

test('names, contents and permissions survive a zip, which does not hold itself', async () => {
  const large = Buffer.from(Array.from({ length: 100_000 }, (_, index) => index * index).join());
  const files = { 'größe/日本 語.txt': abc, empty: Buffer.alloc(0), large, 'run.sh': abc, ['__proto__']: abc };
  const source = scratchFolder({ ...files, 'out.zip': 'old' });
  chmodSync(join(source, 'run.sh'), 0o700);
  const { archive, count } = await run(ZipFolder, { folder: source, archive: join(source, 'out.zip') });
  expect(count).toBe(5);
  expect(large.equals(unzipSync(readFileSync(archive)).large)).toBe(true);

  const { folder } = await run(UnzipArchive, { archive, folder: join(scratchFolder(), 'new') });
  for (const [name, content] of Object.entries(files))
    expect(content.equals(readFileSync(join(folder, name)))).toBe(true);
  expect(statSync(join(folder, 'run.sh')).mode & 0o777).toBe(0o700);
});

const stored = Buffer.from(zipSync({ file: abc }, { level: 0 }));
const understated = Buffer.from(zipSync({ file: Buffer.alloc(100_000) }));
understated.writeUInt32LE(10, understated.indexOf('PK\x01\x02') + 24);

test.each([
  ['climbs out', zipSync({ fine: abc, '../out': abc }), 'Files.UnsafeArchive'],
  ['has an absolute path', zipSync({ '/out': abc }), 'Files.UnsafeArchive'],
  ['holds a link', zipSync({ link: [abc, { os: 3, attrs: 0o120777 << 16 }] }), 'Files.UnsafeArchive'],
  ['is too large', zipSync({ file: Buffer.alloc(2 ** 21) }), 'Files.TooLarge'],
  ['understates its size', understated, 'Files.BadArchive'],
  ['has a changed byte', stored.with(stored.indexOf('abc'), 0), 'Files.BadArchive'],
  ['is cut short', stored.subarray(0, -5), 'Files.BadArchive'],
  ['is not a zip', abc, 'Files.BadArchive'],
])('a zip that %s leaves no file behind', async (_, bytes, name) => {
  const parent = scratchFolder({ 'target/kept': '' });
  const input = { archive: archiveOf(bytes), folder: join(parent, 'target'), maxMegabytes: 1 };
  await expect(run(UnzipArchive, input)).rejects.toMatchObject({ name, retryable: false });
  expect(readdirSync(parent, { recursive: true })).toEqual(['target', 'target/kept']);
});

test('unzipping replaces a file only when asked, and never writes through a link', async () => {
  const [folder, elsewhere] = [scratchFolder({ file: 'mine' }), scratchFolder()];
  await expect(run(UnzipArchive, { archive: archiveOf(stored), folder })).rejects.toThrow('Set overwrite');
  expect(readFileSync(join(folder, 'file'), 'utf8')).toBe('mine');
  await run(UnzipArchive, { archive: archiveOf(stored), folder, overwrite: true });
  expect(readFileSync(join(folder, 'file'), 'utf8')).toBe('abc');

  symlinkSync(elsewhere, join(folder, 'link'));
  const archive = archiveOf(zipSync({ 'link/file': abc }));
  await expect(run(UnzipArchive, { archive, folder, overwrite: true })).rejects.toThrow('through the link');
  expect(readdirSync(elsewhere)).toEqual([]);
});

test('a repeated step gets the same scratch folder, and only such a folder is removed', async () => {
  const options = { runId: crypto.randomUUID() };
  const { folder } = (await testAction(CreateScratchFolder, options)).output;
  expect((await testAction(CreateScratchFolder, options)).output.folder).toBe(folder);
  writeFileSync(join(folder, 'file'), '');
  await run(RemoveScratchFolder, { folder });
  expect(existsSync(folder)).toBe(false);

  const other = scratchFolder();
  await expect(run(RemoveScratchFolder, { folder: other })).rejects.toMatchObject({ name: 'Files.NotScratch' });
  expect(existsSync(other)).toBe(true);
});
