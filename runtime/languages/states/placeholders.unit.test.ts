import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDocument } from './compile/document.ts';
import { withValues } from './placeholders.ts';

function read(file, text, values) {
  const filled = withValues({ file, text }, values).text;
  expect(filled.split('\n')).toHaveLength(text.split('\n').length);
  return parseDocument(file, filled).value;
}

test('any value stays the text that it is', () => {
  const yaml = 'a: x ${V}\nb: "${V}"\nc: |\n  ${V}\n  on\nd:\n  - \'${V}\' # ${V}\n';
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'a"\'\\\n #:{}$&é'.split(''), '${V}') }), (V) => {
      expect(read('f.asl.json', '{"a": "\\"${V}", "${V}!": 1}', { V })).toEqual({ a: `"${V}`, [`${V}!`]: 1 });
      expect(read('f.asl.yaml', yaml, { V })).toEqual({ a: `x ${V}`, b: V, c: `${V}\non\n`, d: [V] });
    }),
  );
});

test('without quotes, a placeholder takes a number, and leaves 3.10 and 007 as text', () => {
  const values = { N: '30', V: '3.10', Z: '007' };
  const expected = { n: 30, v: '3.10', z: '007', q: '30', o: '${Other}' };
  expect(read('f.asl.json', '{"n": ${N}, "v": ${V}, "z": ${Z}, "q": "${N}", "o": "${Other}"}', values)).toEqual(
    expected,
  );
  expect(read('f.asl.yml', 'n: ${N}\nv: ${V}\nz: ${Z}\nq: "${N}"\no: ${Other}', values)).toEqual(expected);
});

test('another language keeps its own ${…}', () => {
  expect(withValues({ file: 'f.bpmn', text: '${N}' }, { N: '1' }).text).toBe('${N}');
});
