import { expect, test } from 'vitest';
import { PackrunError } from './errors.ts';

test('a subclass does not take every PackrunError for its own', () => {
  class Special extends PackrunError {}
  expect(new Special('invalid', '')).toBeInstanceOf(PackrunError);
  expect(new Special('invalid', '')).toBeInstanceOf(Special);
  expect(new PackrunError('unavailable', '')).not.toBeInstanceOf(Special);
});
