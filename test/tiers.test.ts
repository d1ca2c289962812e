import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../runtime/base/locations.ts';

const list = [packagePath('node_modules/vitest/vitest.mjs'), 'list', '--filesOnly', '--json'];
const listed = JSON.parse(execFileSync(process.execPath, list, { cwd: packagePath(), encoding: 'utf8' }));
const found = listed.filter(({ projectName }) => projectName !== 'postgres');

function testsBelow(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (!entry.isDirectory()) return /\.(test|spec)\.\w+$/.test(entry.name) ? path : [];
    return /^(\..*|node_modules|fixtures|dist|cdk\.out)$/.test(entry.name) ? [] : testsBelow(path);
  });
}

test('whatever is named like a test is in exactly one tier', () => {
  expect(found.map(({ file }) => file).sort()).toEqual(testsBelow(packagePath()).sort());
});

test('only the system tier asks for a program', () => {
  const asking = found.filter(({ file }) => /\blacks(Program|Browser)\b/.test(readFileSync(file, 'utf8')));
  expect(asking.filter(({ projectName }) => projectName !== 'system')).toEqual([]);
});
