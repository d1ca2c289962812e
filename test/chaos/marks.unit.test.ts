import { expect, test } from 'vitest';
import { scratchFolder } from '../harness/support.ts';
import { countRepeats, takeoversMs } from './marks.ts';

const [FIRST, AGAIN] = ['any run 1 10 700', 'any run 1 30 800'];
const killedAt = (time) => new Map([[700, time]]);

test.each([
  ['after a kill', [FIRST, AGAIN], [AGAIN], killedAt(20n), 0, 0],
  ['after its commit, with no successor yet', [FIRST, AGAIN], [FIRST], killedAt(20n), 1, 0],
  ['while its process lived', [FIRST, AGAIN], [AGAIN], killedAt(40n), 1, 0],
  ['after its successor', [FIRST, 'any run 2 15 700', AGAIN], [AGAIN], undefined, 1, 0],
  ['and is atMostOnce', ['once run 1 10 700', 'once run 1 30 800'], [], killedAt(20n), 0, 1],
])('a step that starts again %s', (_, marks, committed, kills, repeated, twice) => {
  const folder = scratchFolder(Object.fromEntries(marks.map((mark) => [mark, ''])));
  expect(countRepeats(folder, { committed: new Set(committed), kills })).toEqual({ repeated, 'started twice': twice });
});

test.each([
  ['a silence of its process', { pid: 700, from: 20n, to: 50n }, [AGAIN], 0],
  ['a silence, though its result was committed', { pid: 700, from: 20n, to: 50n }, [FIRST], 1],
  ["another's silence", { pid: 900, from: 20n, to: 50n }, [AGAIN], 1],
  ['a silence that came later', { pid: 700, from: 40n, to: 50n }, [AGAIN], 1],
])('a step that starts again after %s', (_, silence, committed, repeated) => {
  const folder = scratchFolder({ [FIRST]: '', [AGAIN]: '' });
  const evidence = { committed: new Set(committed), kills: new Map(), silences: [silence] };
  expect(countRepeats(folder, evidence).repeated).toBe(repeated);
});

test('a takeover is timed from the fault to the next start', () => {
  const folder = scratchFolder({ [FIRST]: '', 'any run 1 3000020 800': '', 'any run 2 4000000 800': '' });
  expect(takeoversMs(folder, { kills: killedAt(20n) })).toEqual([3]);
});

test('an event that came twice is cause for one more start of its step, and no other', () => {
  const marks = [FIRST, AGAIN, 'any run 1 40 900', 'any run 2 50 700', 'any run 2 60 800'];
  const folder = scratchFolder(Object.fromEntries(marks.map((mark) => [mark, ''])));
  expect(countRepeats(folder, { committed: new Set([FIRST, marks[3]]), doubled: ['run:1'] }).repeated).toBe(2);
});
