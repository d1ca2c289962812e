import { describe, expect, test } from 'vitest';
import { blocksOf } from './blocks.ts';
import { brokenLinks } from './links.ts';
import { parsePage } from './pages.ts';
import { Reader } from './reader.ts';

const block = (language, text, ...markers) =>
  `${markers.map((marker) => `<!-- ${marker} -->\n`).join('')}\n~~~${language}\n${text}\n~~~\n\n`;

async function follow(text) {
  const reader = new Reader();
  for (const each of blocksOf(await parsePage('docs/page.md', text))) await reader.follow(each);
}

describe('a page fails', () => {
  test.each([
    ['with a block that nothing tests', block('js', 'run();'), 'Nothing tests this block'],
    ['with an indented one', 'Type:\n\n    packrun doctor\n', 'Nothing tests this block'],
    ['with one inside a list', '- Type:\n\n  ```\n  packrun doctor\n  ```\n', 'Nothing tests this block'],
    ['with a file that nothing uses', block('js', 'run();', 'file: a.mjs'), 'Nothing tests a.mjs'],
    ['with a misspelt marker', block('sh', 'true', 'befor: true'), 'is no marker'],
    ['if a command fails, though not the last', block('sh', 'ls nothing\ntrue'), 'This failed: ls nothing'],
    ['if a check afterwards fails', block('sh', 'echo yes', 'after: printed no'), '"no" is not in: yes'],
    ['if a session prints something else', block('console', '$ echo a\n…\n$ echo b\na'), 'this was printed:\nb'],
    ['if an output differs', block('sh', 'printf [1]') + block('json', '[2]', 'output'), 'this was printed:\n[1]'],
    ['if a block is not in its file', block('text', 'No such line', '../package.json'), 'not lines of'],
    ['if a state is wrong', block('yaml', 'A: { Type: Pass, Next: B }'), '[unknown-state]'],
    ['if an object is wrong', block('yaml', '- { kind: colour }'), '[invalid-object]'],
    ['if the test that it names is gone', block('sh', 'true', 'tested in gone.test.ts'), 'no gone.test.ts'],
    ['if a marker has outlived its command', block('sh', 'true', 'tested in .ci/run: `npm ci`'), 'not in the block'],
    ['if a measurement is gone', block('sh', 'npm run gone -- x'), 'no script gone'],
    ['if it would fetch a program', block('sh', 'npx cdk deploy'), 'Only packrun runs here'],
    ['if its agent cannot start', block('sh', 'packrun agent'), 'The shell ended with'],
  ])('%s', async (_, text, message) => {
    await expect(follow(text)).rejects.toThrow(message);
  });
});

test('a link must lead to a file of the repository, or to a heading of a page', async () => {
  const good = ['../LICENSE', 'examples', '#run-the-check-1', '../README.md#one', 'https://example.com/#x'];
  const bad = ['gone.md', '../../outside', '#run-the-check-2', '../README.md#two', '../LICENSE#one'];
  const links = [...good, ...bad].map((url) => `[a](${url})`).join(' ');
  const pages = await Promise.all([
    parsePage('docs/page.md', `${links} ![b](gone.png)\n\n# Run the \`check\`!\n\n# Run the check`),
    parsePage('README.md', '# One\n\n```sh\n# Two\n```'),
  ]);
  expect(brokenLinks(pages)).toEqual([...bad, 'gone.png'].map((url) => `docs/page.md:1 ${url}`));
});
