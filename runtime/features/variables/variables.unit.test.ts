import { expect, test } from 'vitest';
import { command, rig, sequence } from '../../../test/harness/rig.ts';

const variable = (more) => ({ kind: 'variable', name: 'V', ...more });
const open = async (more) => (await rig({ objects: [variable(more)] })).client.variables;
const name = 'V';

test('a key holds up to five columns, of which the first has the type', async () => {
  const variables = await open({ type: 'number' });
  await variables.put({ name, key: 'k', value: ['007.50', 2, 'c'] });
  expect(await variables.put({ name, key: 'k', column: 5, value: 'e' })).toEqual({
    key: 'k',
    value: 7.5,
    values: [7.5, '2', 'c', '', 'e'],
  });
  await expect(variables.put({ name, value: [1, 2, 3, 4, 5, 6] })).rejects.toThrow('1 to 5 values, not 6');
  expect(await variables.get({ name, key: 'other' })).toEqual({ key: 'other', value: null, values: [] });
});

test.each([
  [{ type: 'number' }, '1,5', 'must be a number'],
  [{ type: 'number' }, '', 'must be a number'],
  [{ type: 'number', max: 3 }, 4, 'at most 3'],
  [{ type: 'boolean' }, 'yes', 'true or false'],
  [{ type: 'date' }, '2030-02-30', 'must be a date'],
  [{ type: 'time' }, '24:00', 'must be a time'],
  [{ type: 'timestamp' }, '2030-01-31', 'must be a timestamp'],
  [{ maxLength: 2 }, 'abc', 'at most 2 characters'],
  [{}, { $sealed: 'v1.a.b' }, 'cannot hold a secret'],
])('%j refuses %j', async (spec, value, message) => {
  const variables = await open(spec);
  await expect(variables.put({ name, value })).rejects.toThrow(message);
  expect((await variables.list({ name })).items).toEqual([]);
});

test('zero and false are values like any other', async () => {
  expect((await (await open({ type: 'number' })).put({ name, value: '0' })).value).toBe(0);
  expect((await (await open({ type: 'boolean' })).put({ name, value: 'false' })).value).toBe(false);
});

test('a conflict on compare-and-set says so, and overwrites nothing', async () => {
  const variables = await open();
  await variables.put({ name, value: ['a', 'x'], expected: null });
  await expect(variables.put({ name, value: 'b', expected: null })).rejects.toThrow(
    'has "a", and no value was expected',
  );
  await expect(variables.put({ name, value: 'b', expected: ['a', 'y'] })).rejects.toMatchObject({ code: 'conflict' });
  expect((await variables.get({ name })).values).toEqual(['a', 'x']);
  expect((await variables.put({ name, value: 'b', expected: 'a' })).values).toEqual(['b']);
});

test('increments are exact in decimal, and beyond 2^53', async () => {
  const variables = await open({ type: 'number', values: { a: 0.1, b: '9007199254740992' } });
  expect((await variables.increment({ name, key: 'a', by: 0.2 })).value).toBe(0.3);
  expect((await variables.increment({ name, key: 'a', by: -100.3 })).value).toBe(-100);
  expect((await variables.increment({ name, key: 'b' })).value).toBe('9007199254740993');
});

test('a repeated change gives its first answer, however many others came between', async () => {
  const variables = await open({ type: 'number' });
  await variables.increment({ name }, 'first');
  await variables.delete({ name, all: true }, 'clear');
  for (let count = 0; count < 5; count++) await variables.increment({ name, by: 10 });
  await variables.put({ name, key: 'later', value: 1 });
  expect((await variables.increment({ name }, 'first')).value).toBe(1);
  expect(await variables.delete({ name, all: true }, 'clear')).toEqual({ deleted: 1 });
  expect((await variables.list({ name })).items.map(({ value }) => value)).toEqual([50, 1]);
});

test('1,000 increments through four drivers give each number once', async () => {
  const { engines, pass } = await rig({ objects: [variable({ type: 'number' })], drivers: 4 });
  const all = Promise.all(
    Array.from({ length: 1000 }, (_, n) => engines[n % 4].client().variables.increment({ name })),
  );
  await pass(60);
  expect((await all).map(({ value }) => value).sort((a, b) => a - b)).toEqual(
    Array.from({ length: 1000 }, (_, n) => n + 1),
  );
});

test('keys are listed in order, by page and by prefix', async () => {
  const variables = await open({ values: { b: 1, 'a/ä': 2, a: 3, ['__proto__']: 4, '😀': 5 } });
  await variables.delete({ name, key: 'b' });
  const first = await variables.list({ name, limit: 2 });
  const rest = await variables.list({ name, cursor: first.cursor });
  expect([...first.items, ...rest.items].map(({ key }) => key)).toEqual(['__proto__', 'a', 'a/ä', '😀']);
  expect((await variables.list({ name, prefix: 'a/' })).items).toEqual([{ key: 'a/ä', value: '2', values: ['2'] }]);
});

test('installing again keeps the values, and removing deletes them', async () => {
  const { client, install } = await rig({ objects: [variable({ values: { a: 'first' }, missing: 'error' })] });
  await client.variables.put({ name, key: 'a', value: 'changed' });
  await install([variable({ values: { a: 'first', b: 'new' }, missing: 'error' })]);
  expect((await client.variables.list({ name })).items.map(({ value }) => value)).toEqual(['changed', 'new']);
  await client.objects.remove('variable', name);
  await expect(client.variables.get({ name })).rejects.toThrow('There is no variable object named "V"');
  await install([variable({ missing: 'error' })]);
  await expect(client.variables.get({ name, key: 'a' })).rejects.toThrow('has no key "a"');
});

test('a workflow catches a conflict, and is told of an input of the wrong type', async () => {
  const Catch = [{ ErrorEquals: ['Packrun.Conflict'], Next: 'Step2' }];
  const w = sequence(
    command('variable:put:V', { value: 'b', expected: 'x' }, { Catch }),
    command('variable:list:V', { limit: 'ten' }),
  );
  const { run } = await rig({ objects: [variable()], definitions: { w } });
  expect((await run('w')).error).toMatchObject({
    name: 'Packrun.Invalid',
    message: expect.stringContaining('a number as "limit"'),
  });
});

test('run variables pass down, and come back up only when published', async () => {
  const set = (values, to = 'self') => command('run-variables:set', { values, to });
  const get = command('run-variables:get');
  const definitions = {
    top: sequence(set({ a: 1, b: 1 }), command('run:middle')),
    middle: sequence(set({ b: 2 }), command('run:bottom'), get),
    bottom: sequence(get, set({ 'seen.$': '$' }, 'top'), set({ c: 3 }, 'parent'), set({ a: 'own' })),
  };
  const { client, run } = await rig({ definitions });
  const { runId, output } = await run('top');
  expect(output).toEqual({ a: 1, b: 2, c: 3, seen: { a: 1, b: 2 } });
  expect(await client.variables.ofRun(runId)).toEqual({ a: 1, b: 1, seen: { a: 1, b: 2 } });
});

test('a secret opens only for a password input, with the value that it has then', async () => {
  const reference = { $secret: 'db' };
  const w = sequence(
    command('secret:get:db', {}, { ResultPath: '$.password' }),
    { Type: 'Wait', Seconds: 100 },
    command('action:LogIn', { 'password.$': '$.password', plain: reference }),
    command('action:LogIn', { password: reference }),
  );
  const { client, start, pass, calls } = await rig({ definitions: { w } });
  await expect(client.start('LogIn', { password: reference })).rejects.toThrow('There is no secret named "db"');
  await client.secrets.set('db', 'first value');
  await start('w');
  await pass(50);
  await client.secrets.set('db', 'second value');
  await pass(100);
  expect(calls.map(({ input }) => input)).toEqual([
    { password: 'second value', plain: reference },
    { password: 'second value' },
  ]);
});
