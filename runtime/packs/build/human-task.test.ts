import { expect, test, vi } from 'vitest';
import { scratchFolder } from '../../../test/harness/support.ts';
import { loadPack } from '../load.ts';

vi.stubEnv('PACKRUN_HOME', scratchFolder());
const COMMAND = '<#command workflowDocu="Asks."/>\n';
const READ = '<#datastore key="name"/>\n';

test('meta tags become the inputs and outputs of an action, whatever their letter case', async () => {
  const text = `${COMMAND}<!-- <#datastore key="old"/> -->
    <#DataStore Key='count' scope="read_write" type="integer" default="2" deprecated="Say &quot;more&quot;">
    <#datastore key="pin" scope="WRITE" type="PASSWORD" mandatory="false"/>`;
  const [action] = (await loadPack(scratchFolder({ 'Count.html': text, 'index.html': '<p>No task</p>' }))).manifest
    .actions;
  expect(action).toMatchObject({ className: 'Count', description: 'Asks.', human: {} });
  expect(Object.keys(action.input.properties)).toEqual(['count', 'task']);
  expect(action.output.properties).toMatchObject({
    count: { type: 'integer', default: 2, 'x-deprecation': 'Say "more"' },
    pin: { 'x-password': true },
    answeredBy: { type: 'string' },
  });
});

test('each fault of a task is named with its line', async () => {
  const faults = {
    'Kind.html': [`${COMMAND}<#datastore key="a" type="COLOUR"/>`, 2, 'type must be one of'],
    'Typo.html': [`${COMMAND}<#datastore key="a" mandatroy="true"/>`, 2, '"mandatory"'],
    'Twice.html': [COMMAND + READ + READ, 3, 'declared twice'],
    'Headless.html': [READ, 1, 'needs a <#command>'],
    'Source.html': [`${COMMAND}<#datastore key="a" scope="WRITE" choicesFrom="b"/>`, 1, 'type="LIST"'],
    'Formless.html': [`${COMMAND}<p>Hello</p>`, 2, 'no <form>'],
    'Remote.html': [
      `${COMMAND}<form></form>\n<script src="https://example.com/a.js"></script>`,
      3,
      'not a file of this pack',
    ],
    'Code.html': [`${COMMAND + READ}<form onsubmit="greet('\${name}')"></form>`, 3, 'would not stay text'],
    'Link.html': [`${COMMAND + READ}<form><a href="\${name}">x</a></form>`, 3, 'would not stay text'],
  };
  const folder = scratchFolder(Object.fromEntries(Object.entries(faults).map(([file, [text]]) => [file, text])));
  const { diagnostics } = await loadPack(folder).catch((error) => error);
  const found = diagnostics.map(({ file, line, message }) => [file.split('/').at(-1), [line, message]]);
  const expected = Object.entries(faults).map(([file, [, line, words]]) => [
    file,
    [line, expect.stringContaining(words)],
  ]);
  expect(Object.fromEntries(found)).toEqual(Object.fromEntries(expected));
});
