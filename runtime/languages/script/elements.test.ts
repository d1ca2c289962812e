import { expect, test } from 'vitest';
import { ELEMENTS } from './elements/index.ts';
import { started } from './fixtures/world.ts';
import './suites/language.suite.ts';
import './suites/reuse.suite.ts';
import './suites/shared-pack.suite.ts';
import './suites/values.suite.ts';
import './suites/dialogs.suite.ts';
import './suites/runs.suite.ts';
import './suites/objects.suite.ts';
import './suites/jobs.suite.ts';
import './suites/versions.suite.ts';

// The suites share one file, so that its last test knows which elements they have carried out.
const completed = new Set();
for (const element of ELEMENTS.filter((it) => it.run)) {
  const { run } = element;
  element.run = (...args) => {
    const result = run(...args);
    completed.add(element.name);
    return result;
  };
}

test('every element that the reference calls working has run to its end in a test above', () => {
  const texts = started.join('\n');
  // The compiler turns the others into instructions of their own.
  const isCompiled = ({ name, run }) => !run && new RegExp(`^\\s*:\\s*${name.slice(1)}\\b`, 'im').test(texts);
  const untested = ELEMENTS.filter((it) => !it.unsupported && !completed.has(it.name) && !isCompiled(it));
  expect(untested.map(({ name }) => name)).toEqual([]);
});
