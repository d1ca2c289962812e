import { expect, test } from 'vitest';
import { breakingChanges } from './compatibility.ts';
import { actionNamed, parameters } from './fixtures/support.ts';

const text = { type: 'string' };
const changes = (before, after) => breakingChanges({ actions: before }, { actions: after }).map((each) => each.message);

test('removing, renaming, requiring and narrowing break callers', () => {
  const before = actionNamed('Ship', {
    input: parameters({ gone: text, note: text, speed: { ...text, enum: ['a', 'b'] }, to: parameters({ zip: text }) }),
    output: parameters({ id: text, cost: { type: 'integer' } }),
  });
  const after = actionNamed('Ship', {
    name: 'SEND',
    input: parameters({ note: text, speed: { ...text, enum: ['a'] }, to: parameters(), added: text }, [
      'note',
      'added',
    ]),
    output: parameters({ cost: { type: 'number' } }),
  });
  expect(changes([actionNamed('Old'), before], [after])).toEqual([
    'The action Old is removed.',
    'The action SHIP is renamed to SEND.',
    'The input "gone" of Ship is removed.',
    'The input "speed" of Ship changes from a|b to a.',
    'The input "to.zip" of Ship is removed.',
    'The input "note" of Ship is now required.',
    'The input "added" of Ship is now required.',
    'The output "id" of Ship is removed.',
    'The output "cost" of Ship changes from integer to number.',
  ]);
});

test('adding, relaxing and widening do not', () => {
  const before = actionNamed('Ship', { input: parameters({ size: { type: 'integer' } }, ['size']) });
  const after = actionNamed('Ship', {
    input: parameters({ size: { type: 'number' }, note: text }),
    output: parameters({ id: text }, ['id']),
  });
  expect(changes([before], [after, actionNamed('New')])).toEqual([]);
});
