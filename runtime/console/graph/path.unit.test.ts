import { expect, test } from 'vitest';
import { graphOf } from '../../languages/graphs.ts';
import { statesLanguage } from '../../languages/states/index.ts';
import { pathOf } from './path.ts';

const task = (rest) => ({ Type: 'Task', Resource: 'packrun:action:A', ...rest });
const choice = (Next, Default) => ({ Type: 'Choice', Choices: [{ Variable: '$.a', IsPresent: true, Next }], Default });
const machine = (States) => ({ StartAt: Object.keys(States)[0], States });

/** A story has `A` for a step that succeeds, `A!` for one that fails, and `.` for the run's success. */
function walk(States, story, standing) {
  const { program } = statesLanguage.compile({ name: 'a', file: 'a.asl.json', text: JSON.stringify(machine(States)) });
  const events = story.split(' ').flatMap((word) => {
    if (word === '.') return { type: 'run.ended', detail: 'succeeded' };
    const about = { step: word[0], attempt: 1 };
    return [
      { type: 'step.started', ...about },
      { type: word.endsWith('!') ? 'step.failed' : 'step.succeeded', ...about },
    ];
  });
  const { entered, edges } = pathOf(graphOf('states', program), [{ type: 'run.started' }, ...events], {
    nodes: standing,
  });
  return [[...entered].sort().join(''), ...[...edges].map(({ from, to }) => from + to).sort()].join(' ');
}

test('a way round a step is not claimed for a run that took the step', () => {
  const states = { A: task({ Next: 'c' }), c: choice('B', 'D'), B: task({ Next: 'D' }), D: task({ End: true }) };
  expect(walk(states, 'A B D .')).toBe('ABDc Ac BD cB');
  expect(walk(states, 'A D .')).toBe('ADc Ac cD');
});

test('of two ways that leave no trace, only what they share is claimed', () => {
  const pass = { Type: 'Pass', Next: 'z' };
  expect(
    walk({ c: choice('p', 'q'), p: pass, q: pass, z: { Type: 'Pass', Next: 'A' }, A: task({ End: true }) }, 'A .'),
  ).toBe('Acz zA');
});

test('a loop has its way back only once it has gone round', () => {
  const states = { A: task({ Next: 'c' }), c: choice('A', 'z'), z: { Type: 'Succeed' } };
  expect([walk(states, 'A .'), walk(states, 'A A .')]).toEqual(['Acz Ac cz', 'Acz Ac cA cz']);
});

test("a failure in a branch leads to its group's catcher, and not onward", () => {
  const Branches = [machine({ A: task({ End: true }) }), machine({ B: task({ End: true }) })];
  const g = { Type: 'Parallel', Branches, Catch: [{ ErrorEquals: ['States.ALL'], Next: 'f' }], Next: 'z' };
  const states = { g, z: { Type: 'Succeed' }, f: { Type: 'Fail' } };
  expect([walk(states, 'A B .'), walk(states, 'A B!', ['f'])]).toEqual(['ABgz gz', 'ABfg gf']);
});

test('a step that is caught and one that succeeds take different ways to the same step', () => {
  const A = task({ Catch: [{ ErrorEquals: ['States.ALL'], Next: 'p' }], Next: 'B' });
  const states = { A, p: { Type: 'Pass', Next: 'B' }, B: task({ End: true }) };
  expect([walk(states, 'A B .'), walk(states, 'A! B .')]).toEqual(['AB AB', 'ABp Ap pB']);
});
