import { readFileSync } from 'node:fs';
import { Spec, Validation } from '@cyclonedx/cyclonedx-library';
import { expect, test } from 'vitest';
import { packagePath } from '../../../runtime/base/locations.ts';
import { shippedPacks } from '../../../runtime/packs/local.ts';

const FILES = ['dist/THIRD-PARTY-LICENSES.txt', 'dist/sbom.cdx.json'];
const [notices, sbom] = FILES.map((file) => readFileSync(packagePath(file), 'utf8'));
const { components, metadata } = JSON.parse(sbom);
const nameOf = ({ group, name }) => (group ? `${group}/${name}` : name);
const listed = components.map((component) => `${nameOf(component)} ${component.version}`);
const headingsOf = (text) => [...text.matchAll(/^(\S+ \d+\.\d+\.\S+).*\n=+$/gm)].map(([, heading]) => heading);

/** A library under any other licence needs a decision before it is bundled. */
const ACCEPTED = /^(0BSD|Apache-2\.0|BlueOak-1\.0\.0|BSD-[23]-Clause|ISC|MIT(-0)?|MPL-2\.0|OFL-1\.1|Unlicense)$/;

test('the list is valid CycloneDX', async () => {
  expect(await new Validation.JsonStrictValidator(Spec.Version.v1dot6).validate(sbom)).toBeNull();
  expect(metadata.component).toMatchObject({ name: 'packrun', purl: expect.stringMatching(/^pkg:npm\/packrun@/) });
});

test.each([
  ['the server', 'hono'],
  ['the functions', '@aws-sdk/client-dynamodb'],
  ['the console', 'preact'],
  ["the console's styles", '@fontsource-variable/inter'],
  ['a shipped pack', 'ssh2'],
  ['another library', 'minizlib'],
])('it has what is bundled into %s', (_, name) => {
  expect(components.map(nameOf)).toContain(name);
});

test.each(['vitest', 'typescript', 'aws-cdk-lib'])('it leaves out %s, which is not bundled', (name) => {
  expect(components.map(nameOf)).not.toContain(name);
});

test("it has every library that a shipped pack's own licence file names", () => {
  const ofPacks = shippedPacks().flatMap(({ licensesPath }) => headingsOf(readFileSync(licensesPath, 'utf8')));
  expect(ofPacks.length).toBeGreaterThan(0);
  expect(ofPacks.filter((library) => !listed.includes(library) && !library.startsWith('packrun '))).toEqual([]);
});

test('each library on it has its licence text', () => {
  expect(headingsOf(notices).sort()).toEqual(listed.toSorted());
  expect(notices).toContain(readFileSync(packagePath('node_modules/bpmn-js/LICENSE'), 'utf8').trim());
});

test('each licence allows bundling', () => {
  const others = components.filter(
    ({ licenses = [] }) => !licenses.some(({ license }) => ACCEPTED.test(license?.id ?? '')),
  );
  // Its licence is MIT's, with the demand that its watermark stays visible.
  expect(others.map(nameOf)).toEqual(['bpmn-js']);
});

test('the package has both files', () => {
  const { files } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  expect(files.filter((entry) => FILES.some((file) => file.startsWith(entry.replace(/^!/, ''))))).toEqual(['dist']);
});
