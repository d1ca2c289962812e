import { expect, test } from 'vitest';
import { rig, sequence, work } from '../../../test/harness/rig.ts';

const { client } = await rig({
  objects: [{ kind: 'sync', name: 'M', mutex: true }],
  definitions: { w: sequence(work({})) },
});
const fileOf = (text) => ({ definitions: [{ file: 'a.objects.yaml', text }] });
const schedule = (fields) => `{kind: schedule, name: S, target: w, ${fields}}`;

test.each([
  [schedule("cron: '0 0 30 2 *'"), 'cron:', 'can never fire. No date fits'],
  [schedule("cron: '61 * * * *'"), 'cron:', 'minute'],
  [schedule("cron: '2030-01-01T00:00:00'"), 'cron:', 'five fields'],
  [schedule('every: 1h, timeZone: Europe/Wien'), 'timeZone', 'There is no time zone "Europe/Wien"'],
  [schedule('every: soon'), 'every', 'a duration such as 90s'],
  [schedule("every: 1h, cron: '* * * * *'"), '{kind', 'either "cron" or "every"'],
  [schedule('every: 1h, calendar: "C:k"'), 'calendar', 'There is no calendar "C"'],
  [schedule('every: 1h, overlaps: skip'), 'overlaps', '"overlaps" is not a field'],
  ['{kind: schedule, name: S, every: 1h, target: nothing}', 'target', 'no action or definition "nothing"'],
  ['{kind: schedule, name: S, every: 1h, target: LogIn, input: {password: abc}}', 'input', 'stored in the clear'],
  [
    '{kind: sync, name: S, states: [FREE], actions: {a: [{when: {state: FRE}}]}}',
    'state: FRE',
    'has no state "FRE". Did you mean "FREE"?',
  ],
  ['{kind: sync, name: S, actions: {a: {add: many}}}', 'add', 'Expected number'],
  ['{kind: sync, name: S, mutex: true, semaphore: 2}', '{kind', 'either "mutex: true"'],
  ['{kind: variable, name: V, type: number, values: {limit: high}}', 'limit', 'must be a number'],
  ['{kind: variable, name: V, max: 1}', 'max', 'needs "type: number"'],
  ['{kind: varible, name: V}', 'kind', 'Did you mean "variable"?'],
  ['{kind: calendar, name: C, days: {a: {any: [b]}, b: {all: [a]}}}', 'a: {any', 'C:a → C:b → C:a'],
  ['{kind: calendar, name: C, days: {a: {except: [{dates: [2030-02-30]}]}}}', '2030', 'Expected a date'],
  ['{kind: calendar, name: C, days: {a: {nth: [1]}}}', 'a: {', 'each of those needs it'],
  ['{kind: settings, name: w, sync: [{name: M, start: take}]}', 'start', 'has no action "take"'],
  ['{kind: settings, name: w, steps: {Step2: {}}}', 'Step2', 'has no step "Step2"'],
  ['{kind: settings, name: w, maxRuntime: {fixed: 1, percent: 1}}', 'maxRuntime', 'just one of'],
  ['{kind: settings, name: w, estimate: {method: fixed}}', 'estimate', 'needs "value"'],
  ['{kind: settings, name: "*", returnCode: {max: 1}}', 'returnCode', 'only have "estimate"'],
])('%s is refused, and nothing is installed', async (object, place, message) => {
  const { diagnostics } = await client.install(fileOf(`- {kind: variable, name: Good}\n- ${object}`));
  expect(diagnostics[0]).toMatchObject({
    severity: 'error',
    line: 2,
    column: 3 + object.indexOf(place),
    message: expect.stringContaining(message),
  });
  expect(await client.objects.list()).toMatchObject([{ name: 'M' }]);
});

test('two different objects of one kind and name are refused', async () => {
  const { diagnostics } = await client.check(
    fileOf('- {kind: variable, name: V}\n- {kind: variable, name: V, type: date}'),
  );
  expect(diagnostics).toMatchObject([
    { object: 'V', line: 2, message: expect.stringContaining('declares this variable too') },
  ]);
});

test('an object is created once, merged, and refused a change that would break it', async () => {
  const { objects } = (await rig()).client;
  const object = { kind: 'variable', name: 'V', title: 'Old', type: 'number', max: 3 };
  await objects.put({ object, mode: 'create' }, 'key');
  await objects.put({ object, mode: 'create' }, 'key');
  await expect(objects.put({ object, mode: 'create' })).rejects.toThrow('exists');
  const merge = (change) => objects.put({ object: { kind: 'variable', name: 'V', ...change }, mode: 'merge' });
  await expect(merge({ type: 'text' })).rejects.toThrow('"max" needs "type: number"');
  await merge({ title: 'New', max: null });
  expect(await objects.get('variable', 'V')).toEqual({ kind: 'variable', name: 'V', title: 'New', type: 'number' });
});

test.each([
  '{kind: schedule, name: S, every: 1h, target: LogIn, input: {password: {$secret: key}}}',
  '{kind: schedule, name: S, every: 1h, target: w, input: {logins: [{$secret: key}, {$secret: key}]}}',
  '{kind: settings, name: w, returnCode: {max: 0, run: LogIn, input: {password: {$secret: key}}}}',
  '{kind: event, name: E, timer: {every: 1h}, run: LogIn, input: {password: {$secret: key}}}',
  '{kind: event, name: E, topic: t, run: LogIn, input: {password: {$secret: key}, note: {$secret: data}}}',
  '{kind: event, name: E, webhook: {secret: key}, run: w}',
])('%s is installed with a warning until its secret is set', async (object) => {
  const { client: own } = await rig({ definitions: { w: sequence(work({})) } });
  expect((await own.install(fileOf(`- ${object}`))).diagnostics).toMatchObject([
    { severity: 'warning', message: expect.stringContaining('The secret "key" is not set') },
  ]);
  await own.secrets.set('key', 'value');
  expect((await own.check(fileOf(`- ${object}`))).diagnostics).toEqual([]);
});
