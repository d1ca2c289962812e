import { expect, test } from 'vitest';
import { Catalog } from './catalog.ts';
import { actionNamed, packNamed } from './fixtures/support.ts';

const catalog = new Catalog([
  packNamed('mine', '2.0.0', { actions: [actionNamed('Greet', { name: 'SAY.HELLO' })] }),
  packNamed('mine', '1.0.0', { actions: [actionNamed('Retired')] }),
  packNamed('theirs', '1.0.0', { actions: [actionNamed('Greet'), actionNamed('Wave')] }),
]);

test.each([
  ['Greet', 'mine'],
  ['com.example.Greet', 'mine'],
  ['SAY.HELLO', 'mine'],
  ['GREET', 'theirs'],
  ['theirs.Greet', 'theirs'],
  ['Retired', undefined],
  ['constructor', undefined],
])('%s is found in %s', (name, pack) => {
  expect(catalog.lookup(name)?.pack.manifest.name).toBe(pack);
});

test('an unknown name is answered with the nearest one', () => {
  expect(() => catalog.find('com.example.Gret')).toThrow(
    expect.objectContaining({
      code: 'not_found',
      message: 'There is no action named "com.example.Gret". Did you mean "Greet"?',
    }),
  );
});
