import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startAgent } from '../../../test/harness/agents.ts';
import { BACK_ENDS, startBackEnd } from '../../../test/harness/back-ends.ts';
import { eventually } from '../../../test/harness/support.ts';
import { remoteClient } from '../../client/remote.ts';

const DEFINITIONS = {
  'DEMO.GREET.uc4': '!packrun variable &WHO# = world\n:PRINT "Hello &WHO#"\n:PSET &GREETED# = &WHO#',
  'DEMO.PARENT.uc4': ':SET &A# = ACTIVATE_UC_OBJECT(DEMO.GREET, WAIT)\n:SET &B# = ACTIVATE_UC_OBJECT(DEMO.NAP)',
  'DEMO.NAP.uc4': ':WAIT 3600',
  'DEMO.FAIL.uc4': ':IF &FIXED# <> "yes"\n:  STOP MSG, 55, "Not fixed"\n:ENDIF',
  'DEMO.JOB.uc4': [
    '!packrun attribute HOST = worker',
    ':PRINT "before"',
    'echo from the job',
    '!packrun post-process',
    ':PRINT "after"',
  ].join('\n'),
  'DEMO.PART.uc4': '!packrun type JOBI\n:PRINT "included"',
  'FORM.FIELDS.uc4': [
    '!packrun type PRPT',
    '!packrun prompt &CITY# := {"required":true}',
    '!packrun prompt &SIZE# := {"default":"S"}',
    '!packrun prompt &PIN# := {"password":true,"default":"1234"}',
  ].join('\n'),
  'FORM.FLOW.jobp': [
    '!packrun attribute PROMPTSETS = FORM.FIELDS',
    '!packrun preset &SIZE# = L',
    ':READ &COUNT#, "1-10", "Count", 3, N',
    '!packrun tasks',
    '{"name":"START"}',
  ].join('\n'),
  'demo.objects.yaml': '- { kind: variable, name: DEMO.SETTINGS, title: Settings }',
};

describe.each(BACK_ENDS)("Automic's REST routes, %s", (kind) => {
  let backEnd;
  let client;
  let token;
  const tokenFor = async (role, more) =>
    (await backEnd.client.tokens.create({ user: 'OPS/IT', role, namespace: '100', ...more })).token;
  beforeAll(async () => {
    backEnd = await startBackEnd(kind);
    token = await tokenFor('author');
    client = remoteClient(backEnd.url, token);
    const { diagnostics } = await client.install({
      definitions: Object.entries(DEFINITIONS).map(([file, text]) => ({ file, text })),
    });
    if (diagnostics.some(({ severity }) => severity === 'error')) throw new Error(JSON.stringify(diagnostics));
  });
  afterAll(() => backEnd?.stop());

  async function call(path, body, password = token) {
    const response = await fetch(`${backEnd.url}ae/api/v1/${path}`, {
      method: body === undefined ? 'GET' : 'POST',
      body: typeof body === 'object' ? JSON.stringify(body) : body,
      headers: password ? { authorization: `Basic ${btoa(`100/OPS/IT:${password}`)}` } : {},
    });
    return { status: response.status, body: await response.json() };
  }
  const get = async (path) => (await call(`100/${path}`)).body;
  const start = async (object_name, inputs, more) =>
    (await call('100/executions', { object_name, execution_option: 'execute', inputs, ...more })).body.run_id;
  const endOf = (number) =>
    eventually(async () => {
      const execution = await get(`executions/${number}`);
      return execution.status >= 1800 && execution;
    });
  const reportOf = async (number, type) => (await get(`executions/${number}/reports/${type}`)).data[0].content;

  test('a program starts an object, polls it, and reads its report and variables', async () => {
    const number = await start('demo.greet', { 'WHO#': 'Jörg' });
    expect(await endOf(number)).toEqual({
      run_id: number,
      name: 'DEMO.GREET',
      type: 'SCRI',
      status: 1900,
      status_text: 'ENDED_OK - ended normally',
      queue: 'CLIENT_QUEUE',
      user: 'OPS/IT',
      activation_time: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/),
      start_time: expect.any(String),
      end_time: expect.any(String),
      runtime: expect.any(Number),
      parent: 0,
      reference_run_id: 0,
    });
    expect(await reportOf(number, 'ACT')).toMatch(/^\S+ \S+ - U0020408 Hello Jörg\n/);
    await call(`100/executions/${number}/comments`, { comment: 'Seen' });
    expect(await get(`executions/${number}?fields=variables,comments,reports`)).toMatchObject({
      variables: { '&WHO#': 'Jörg', '&GREETED#': 'Jörg' },
      comments: [{ comment: 'Seen', user: 'OPS/IT' }],
      reports: [{ type: 'ACT' }],
    });
  });

  test('an action takes prompt variables as its inputs', async () => {
    const number = await start('HALLO_ACTION', { 'YOURNAME#': 'Max', '&TIMES#': '2' });
    expect(await endOf(number)).toMatchObject({ type: 'JOBS', status: 1900 });
    expect((await get(`executions/${number}/variables`))['&GREETING#']).toBe('Hallo MaxHallo Max');
  });

  test('a job has the reports of its activation, its output and its post-process', async () => {
    const agent = await startAgent('worker', { url: backEnd.url, token: await tokenFor('agent') });
    const number = await start('DEMO.JOB');
    await endOf(number).finally(() => agent.stop());
    expect((await get(`executions/${number}/reports`)).map(({ type }) => type)).toEqual(['ACT', 'REP', 'POST']);
    const reports = await Promise.all(['ACT', 'REP', 'POST'].map((type) => reportOf(number, type)));
    expect(reports.map((text) => text.replace(/^.*U0020408 /, ''))).toEqual(['before\n', 'from the job\n', 'after\n']);
  });

  test('children are listed, paged and cancelled, and executions are filtered', async () => {
    const parent = await start('DEMO.PARENT');
    await endOf(parent);
    const first = await get(`executions/${parent}/children?max_results=1`);
    expect(first).toMatchObject({ hasmore: true, data: [{ name: 'DEMO.NAP', parent }] });
    const nap = first.data[0].run_id;
    const second = await get(`executions/${parent}/children?start_at_run_id=${nap}`);
    expect(second).toMatchObject({ hasmore: false, data: [{ name: 'DEMO.GREET', status: 1900 }] });

    const namesOf = async (query) => (await get(`executions?${query}`)).data.map(({ name }) => name);
    expect(await namesOf('status=1300,1550')).toEqual(['DEMO.NAP']);
    expect(await namesOf('name=demo.p*&type=SCRI&user=OPS*')).toEqual(['DEMO.PARENT']);
    expect(await namesOf(`start_at_run_id=${nap}&max_results=2`)).toEqual(['DEMO.GREET', 'DEMO.PARENT']);
    expect(await namesOf('time_frame_to=2020-01-01T00:00:00Z')).toEqual([]);

    expect(await call(`100/executions/${nap}/status`, { action: 'CANCEL' })).toEqual({ status: 200, body: {} });
    expect((await endOf(nap)).status).toBe(1850);
  });

  test('a run that failed is restarted with other inputs', async () => {
    const number = await start('DEMO.FAIL', { 'FIXED#': 'no' });
    expect((await endOf(number)).status).toBe(1800);
    expect(await reportOf(number, 'ACT')).toContain('Not fixed');
    const restart = { action: 'restart', restart: { inputs: { 'FIXED#': 'yes' } } };
    expect((await call(`100/executions/${number}/status`, restart)).body).toEqual({ run_id: number });
    expect((await endOf(number)).status).toBe(1900);
  });

  test('a start can wait for a time, and a script can come with the request', async () => {
    const execution_date_time = new Date(Date.now() + 1000).toISOString();
    const later = await start('DEMO.GREET', {}, { execution_option: 'once', once: { execution_date_time } });
    await endOf(later);
    const [child] = (await get(`executions/${later}/children`)).data;
    expect(Date.parse(child.start_time)).toBeGreaterThan(Date.parse(execution_date_time) - 1000);

    const { run_id } = (await call('100/scripts', { script: ':SET &C# = SYS_ACT_CLIENT()\n:PRINT &C#' })).body;
    await endOf(run_id);
    expect(await reportOf(run_id, 'ACT')).toMatch(/ 0100\n$/);
  });

  test('objects are read and searched, and the server tells its health', async () => {
    expect((await get('objects/demo.nap')).data).toEqual({
      scri: { general_attributes: { name: 'DEMO.NAP', type: 'SCRI' }, scripts: [{ process: [':WAIT 3600'] }] },
    });
    expect((await get('objects/DEMO.SETTINGS')).data.vara.general_attributes.description).toBe('Settings');
    expect(await get('objects/DEMO.GREET/inputs')).toEqual({ 'WHO#': 'world' });
    expect(await get('objects/form.flow/inputs')).toEqual({ 'CITY#': '', 'SIZE#': 'L', 'PIN#': '', 'COUNT#': '3' });
    const filters = [
      { filter_identifier: 'object_name', object_name: 'DEMO.*' },
      { filter_identifier: 'object_type', object_types: ['JOBS', 'JOBI'] },
    ];
    expect((await call('100/search', { filters })).body.data.map(({ name }) => name)).toEqual([
      'DEMO.JOB',
      'DEMO.PART',
    ]);
    expect([(await call('ping', undefined, '')).status, await get('system/health')]).toEqual([200, { status: 'UP' }]);
  });

  test('a token that is limited to a target sees no other', async () => {
    const limited = await tokenFor('operator', { targets: ['DEMO.GREET'] });
    const other = await start('DEMO.FAIL', { 'FIXED#': 'yes' });
    const statuses = [
      await call('100/executions', { object_name: 'demo.greet' }, limited),
      await call('100/executions', { object_name: 'DEMO.NAP' }, limited),
      await call(`100/executions/${other}/reports/ACT`, undefined, limited),
      await call('100/search', {}, limited),
    ].map(({ status }) => status);
    expect(statuses).toEqual([200, 403, 403, 403]);
    const { data } = (await call('100/executions', undefined, limited)).body;
    expect(new Set(data.map(({ name }) => name))).toEqual(new Set(['DEMO.GREET']));
  });

  test('installs an object that is posted as JSON, and replaces it only when asked to', async () => {
    const posted = (line, more) => ({
      data: { scri: { general_attributes: { name: 'POSTED', type: 'SCRI', ...more }, scripts: { process: [line] } } },
    });
    const replace = (...parts) => call('100/objects?overwrite_existing_objects=true', posted(...parts));
    const refusal = (words) => ({ status: 400, body: { details: expect.stringContaining(words) } });
    expect((await call('100/objects', posted(':P one'))).status).toBe(200);
    expect(await call('100/objects', posted(':P two'))).toMatchObject(refusal('overwrite_existing_objects'));
    expect((await replace(':P three')).status).toBe(200);
    expect(await replace(':IF')).toMatchObject(refusal('POSTED'));
    expect(await replace(':P four', { timezone: 'TZ.CET' })).toMatchObject(refusal('general_attributes.timezone'));
    expect((await get('objects/POSTED')).data.scri.scripts).toEqual([{ process: [':P three'] }]);
  });

  test.each([
    ['100/executions', { object_name: 'NOWHERE' }, 404, 45212, 'namespace 100'],
    ['100/executions', { object_name: 'DEMO.PART' }, 400, 45115, 'JOBI'],
    ['100/executions', { object_name: 'demo.settings' }, 400, 45115, 'VARA, which is not executable'],
    ['100/executions', { object_name: 'DEMO.NAP', execution_option: 'recurring' }, 400, 45114, 'schedule'],
    ['100/executions', { object_name: 'HalloAction', inputs: { 'TIMES#': 'x' } }, 400, 45106, 'yourname'],
    ['100/executions', '{"object', 400, 45106, 'not JSON'],
    ['100/executions?archive_key1=x', undefined, 400, 45106, 'archive_key1'],
    ['100/executions/12', undefined, 404, 45212, 'no run 12'],
    ['100/scripts', { script: ':IF' }, 400, 45106, 'line 1'],
    ['100/objects', {}, 400, 45106, 'general_attributes'],
    ['100/forecasts', {}, 404, 45212, 'own API'],
    ['200/executions', undefined, 403, 9, '--namespace 200'],
    ['prod/executions', undefined, 400, 45106, 'number'],
  ])('%s %# is refused as Automic would', async (path, body, status, code, words) => {
    expect(await call(path, body)).toMatchObject({ status, body: { code, details: expect.stringContaining(words) } });
  });

  test('a request without credentials has its own number', async () => {
    expect(await call('100/executions', undefined, '')).toMatchObject({ status: 401, body: { code: 45229 } });
  });
});
