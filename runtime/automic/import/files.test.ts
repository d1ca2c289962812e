import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { cli, scratchFolder } from '../../../test/harness/support.ts';
import { exportOf, script, task, variable, workflow } from './fixtures/exports.ts';
import { Import } from './index.ts';

const zipOf = (entries) =>
  zipSync(Object.fromEntries(Object.entries(entries).map(([name, text]) => [name, Buffer.from(text)])));

function read(files) {
  const [folder, imported] = [scratchFolder(files), new Import()];
  for (const name of Object.keys(files)) imported.add(join(folder, name));
  return imported;
}

describe('encodings', () => {
  // Longer than one piece of the decoder.
  const objects = [
    script('PRICE', `${'! Größe €\n'.repeat(9000)}:PRINT "5 €"`),
    variable('V', '<row Name="ä" Value="€"/>'),
  ];
  const expected = read({ 'a.xml': exportOf(objects) }).files;

  test.each([
    ['ISO-8859-15', iconv.encode(exportOf(objects, 'ISO-8859-15'), 'iso-8859-15')],
    ['UTF-8 under an old declaration', exportOf(objects, 'ISO-8859-15')],
    ['UTF-8 with a mark', `\uFEFF${exportOf(objects)}`],
    ['UTF-16LE', iconv.encode(exportOf(objects, 'UTF-16'), 'utf16le', { addBOM: true })],
    ['UTF-16BE without a mark', iconv.encode(exportOf(objects, 'UTF-16'), 'utf16be')],
    ['CRLF', exportOf(objects).replaceAll('\n', '\r\n')],
    ['a blank first line', `\n${exportOf(objects)}`],
  ])('%s gives the same objects', (_, bytes) => {
    expect(expected[0].text).toContain(':PRINT "5 €"');
    expect(read({ 'a.xml': bytes }).files).toEqual(expected);
  });

  test('bytes that are not of the declared encoding are refused with their line', () => {
    expect(() => read({ 'a.xml': iconv.encode(exportOf(objects), 'iso-8859-15') })).toThrow(
      'line 3, is not valid UTF-8',
    );
  });
});

describe('bad input', () => {
  const withDoctype = (declarations, entity) =>
    exportOf(`<DOCU name="D"><DOCU_Docu><DOC>&${entity};</DOC></DOCU_Docu></DOCU>`).replace(
      '\n',
      `\n<!DOCTYPE uc-export ${declarations}>\n`,
    );

  test('no entity is declared, fetched or expanded', () => {
    const file = join(scratchFolder({ 'other.txt': '<!ENTITY a "private">' }), 'other.txt');
    for (const declarations of [`[<!ENTITY a SYSTEM "file://${file}">]`, '[<!ENTITY b "xx"><!ENTITY a "&b;&b;">]']) {
      expect(() => read({ 'a.xml': withDoctype(declarations, 'a') })).toThrow('it declares entities');
    }
    expect(() => read({ 'a.xml': withDoctype(`SYSTEM "file://${file}"`, 'a') })).toThrow('undefined entity');
  });

  test('depth, and the size to which a zip unpacks, are capped', () => {
    expect(() => read({ 'a.xml': exportOf('<a>'.repeat(200)) })).toThrow('nested more than 100 deep');
    const zip = Buffer.from(zipOf({ 'CONTENT.xml': randomBytes(2 ** 20) }));
    expect(() => read({ 'a.zip': zip.subarray(0, 60) })).toThrow('it is damaged');
    zip.writeUInt32LE(600 * 2 ** 20, zip.indexOf('PK\x01\x02') + 24);
    expect(() => read({ 'a.zip': zip })).toThrow('unpacks to more than 500 MB');
  });

  test("a storage object's file must have a plain name and its checksum", () => {
    const store = (row) =>
      exportOf(
        `<STORE name="S"><STORE><resourceList><row name="R" resname="S-R" ${row}/></resourceList></STORE></STORE>`,
      );
    const codes = (row, files = { 'S-R': 'x' }) =>
      read({ 'a.zip': zipOf({ 'CONTENT.xml': store(row), ...files }) }).diagnostics.map(({ code }) => code);
    expect(codes('filename="a.jar"')).toEqual([]);
    expect(codes('filename="../a.jar"')).toEqual(['bad-name']);
    expect(codes(`filename="a.jar" checksum="${'A'.repeat(64)}"`)).toEqual(['damaged']);
    expect(codes('filename="a.jar"', {})).toEqual(['missing-resource']);
  });
});

test('an object counts once, and of two versions that of the newest zip wins', () => {
  const pack = (version) =>
    zipOf({
      'CONTENT.xml': exportOf([
        script('A', `:PRINT ${version}`),
        script('B', ''),
        script('B', ''),
        variable('P.METADATA', `<row Name="Version" Value="${version}"/>`),
      ]),
    });
  const imported = read({
    'a.xml': exportOf(script('A', ':PRINT loose')),
    'b.zip': pack('1.10.0'),
    'c.zip': pack('1.9.0'),
  });
  expect([...imported.objects.keys()]).toEqual(['A', 'B', 'P.METADATA']);
  expect(imported.files[0].text).toContain(':PRINT 1.10.0');
  expect(imported.diagnostics.map(({ object, code }) => `${object} ${code}`)).toEqual([
    'A other-version',
    'A other-version',
    'P.METADATA other-version',
  ]);
});

describe('the command line', () => {
  const good = exportOf([script('HELLO', ':PRINT "hi"', '<XHEADER><Title>&lt;script&gt;</Title></XHEADER>')]);

  test('installs a folder of exports among other files, and writes the report', async () => {
    const cwd = scratchFolder({
      'in/one.xml': good,
      'in/pack.zip': zipOf({ 'CONTENT.xml': exportOf([workflow('FLOW', [task(1, 'COPY')]), '<JOBF name="COPY"/>']) }),
      'in/pom.xml': '<!-- <uc-export> --><project>',
      'in/photos.zip': zipOf({ 'a.txt': '' }),
    });
    const home = scratchFolder();
    const { code, stdout } = await cli(['install', 'in', '--report', 'out/report.html'], { cwd, home });
    expect(code).toBe(0);
    expect(stdout).toContain('in/pack.zip/CONTENT.xml:6:1: unsupported: The fields of this file transfer');
    expect(stdout).toMatch(
      /each blocks:\n +2 {2}The fields of this file transfer.*\n\nAutomic objects: 3\n +1 +33.3% {2}Run as they are/,
    );
    const html = readFileSync(join(cwd, 'out/report.html'), 'utf8');
    expect(html).toContain('HELLO<small>&lt;script&gt;</small>');
    expect(html).not.toMatch(/<script|src=|href="[^#]/);
    for (const target of ['HELLO', 'in/one.xml']) {
      expect(JSON.parse((await cli(['run', target, '--json'], { cwd, home })).stdout).report).toEqual(['hi']);
    }
  });

  test.each([
    ['malformed XML', exportOf([script('FINE', ''), '<SCRI name="A">', '</JOBI>']), { line: 5, code: 'malformed-xml' }],
    ['a wrong script', exportOf(script('A', ':PRINT 1\n\n:ENDIF')), { line: 5, code: 'unbalanced', object: 'A' }],
    ['a wrong name', exportOf(script('../A', '')), { line: 3, code: 'bad-name' }],
  ])('%s names its file and line, and nothing is installed', async (_, text, expected) => {
    const [cwd, home] = [scratchFolder({ 'good.xml': good, 'bad.xml': text }), scratchFolder()];
    const { code, stdout } = await cli(['install', '.', '--json'], { cwd, home });
    expect([code, JSON.parse(stdout).diagnostics]).toMatchObject([
      2,
      [{ file: 'bad.xml', severity: 'error', ...expected }],
    ]);
    expect((await cli(['run', 'HELLO'], { home })).stderr).toContain('There is no action or definition named "HELLO"');
  });
});
