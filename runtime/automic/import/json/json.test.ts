import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../../test/harness/support.ts';
import { installFile } from '../fixtures/installing.ts';
import { Import } from '../index.ts';

const model = (type, name, parts = {}, general = {}) => ({
  data: { [type.toLowerCase()]: { general_attributes: { type, name, mrt_time: '000000', ...general }, ...parts } },
});
const script = (name, ...process) => model('SCRI', name, { scripts: { process } });
const install = (models, options) => installFile('objects.json', JSON.stringify(models), options);
const task = (line_number, object_name, more) => ({
  line_number,
  object_type: 'SCRI',
  object_name,
  active: 1,
  ...more,
});
const link = (to, from, ok_status) => ({ workflow_line_number: to, predecessor_line_number: from, ok_status });
const runsOf = async (client, name) => (await client.listRuns({ name })).items;

test('a script has its variables, and reads a variable, a login and a calendar', async () => {
  const { printed, diagnostics } = await install([
    model('VARA', 'SITES', {
      variable_definitions: { type: 'STATIC', data_type: 'C', validity_range: 'FREI', on_not_found: 'I' },
      static_values: { key: 'north', value1: 'Oslo', value2: ' Bergen' },
    }),
    model('LOGIN', 'ACCESS', { logins: [{ agent: '*', platform: 'UNIX', login: 'deploy', password: 'hunter2' }] }),
    model('CALE', 'DAYS', {
      events: [{ calendar_event: 'IDES', calendar_type: 'S', valid_from: '2020-01-01T00:00:00Z' }],
      calendar_definitions: [{ event_line_number: 1, year: 2030, content: '1'.padStart(77, '0').padEnd(372, '0') }],
    }),
    model('SCRI', 'SHOW', {
      object_variables: { name: '&KEY#', value: 'north' },
      scripts: {
        process: [
          ':SET &A# = GET_VAR(SITES, &KEY#, 2)',
          null,
          ':SET &B# = GET_LOGIN(ACCESS, any, UNIX, LOGIN_INFO)',
          ':SET &C# = VALID_CALE("300315", DAYS, IDES)',
          ':PRINT "&A#|&B#|&C#"',
        ],
      },
    }),
  ]);
  expect([diagnostics, await printed('SHOW')]).toEqual([[], [' Bergen|deploy|Y']]);
});

test('a job runs on an agent of the group that it names, and a transfer moves a file', async () => {
  const folder = scratchFolder({ a: 'one' });
  const { printed, run, stateOf } = await install(
    [
      model('HOSTG', 'FARM', {
        agent_group_attributes: { mode: 'F', platform: 'UNIX' },
        agent_group_filters: [{ type: 'H', agent: 'local', role: '*' }],
      }),
      model('JOBS', 'JOB', {
        job_attributes: { platform: 'UNIX', agent: 'FARM', unix_shell: 'bash', unix_cmd: '' },
        scripts: [{ process: ['echo on &$AGENT#'] }, { pre_process: 'echo first' }],
      }),
      model('JOBF', 'COPY', {
        file_transfer_attributes: {
          source_agent: 'local',
          source_path: join(folder, 'a'),
          destination_agent: 'FARM',
          destination_path: join(folder, 'b'),
          allow_overwrite: '0',
        },
      }),
    ],
    { real: true },
  );
  expect([stateOf('JOB'), await printed('JOB')]).toEqual(['ready', ['first', 'on local']]);
  expect([(await run('COPY')).status, readFileSync(join(folder, 'b'), 'utf8')]).toEqual(['succeeded', 'one']);
});

test('a job depends on its agent only if that is a group', async () => {
  const job = (agent) => model('JOBS', `ON.${agent}`, { job_attributes: { platform: 'UNIX', agent } });
  const all = model('HOSTG', 'ALL', { agent_group_attributes: { mode: 'X' }, agent_group_filters: { agent: 'A' } });
  const { stateOf } = await install([all, job('ALL'), job('WEB1')]);
  expect([stateOf('ON.ALL'), stateOf('ON.WEB1')]).toEqual(['blocked', 'ready']);
});

describe('a workflow', () => {
  test('follows its lines, and gives its tasks their values', async () => {
    const flow = model('JOBP', 'FLOW', {
      workflow_definitions: [
        task('3', 'SAY', { alias: 'NEVER', precondition_error_action: 'S' }),
        task('2', 'SAY', { alias: 'MEND' }),
        task('4', 'SAY', { alias: 'OFF', active: undefined }),
        task('1', 'FAIL', { postcondition_ok_status: 'ANY_OK', postcondition_max_repeats: 2 }),
      ],
      line_conditions: [link(2, 1, 'ANY_ABEND'), link(3, 1, 'ANY_OK')],
      prompt_elements: [{ line_number: 2, variable_name: 'WORD#', value: 'mended', type: '2' }],
    });
    const { run, client, diagnostics } = await install([flow, script('FAIL', ':EXIT 1'), script('SAY', ':P &WORD#')]);
    expect([diagnostics, (await run('FLOW')).status]).toEqual([[], 'succeeded']);
    const said = await Promise.all((await runsOf(client, 'SAY')).map(({ runId }) => client.getRun(runId)));
    expect([said.map(({ report }) => report), (await runsOf(client, 'FAIL')).length]).toEqual([[['mended']], 3]);
  });

  test.each([
    [':EXIT 1', 1],
    [':EXIT 0', 0],
  ])('after %s starts %i alarms, and then the action behind the condition', async (work, alarms) => {
    const row = (more) => ({ workflow_line_number: 1, execution_time: 2, active: 1, ...more });
    const rule = (condition_line_number, type, name) => row({ condition_line_number, type, name });
    const value = (line, it) => row({ condition_link_line_number: line, variable: 'XC_P01', value: it, active: 0 });
    const flow = model('JOBP', 'FLOW', {
      workflow_definitions: task(1, 'WORK'),
      conditions: [
        rule(4, 'A', 'EXECUTE OBJECT'),
        rule(1, 'C', 'STATUS'),
        rule(2, 'A', 'EXECUTE OBJECT'),
        rule(3, 'F', 'STATUS'),
      ],
      condition_values: [value(1, 'ANY_ABEND'), value(2, 'ALARM'), value(4, 'ALWAYS')],
    });
    const { run, client } = await install([flow, script('WORK', work), script('ALARM'), script('ALWAYS')]);
    await run('FLOW');
    expect([(await runsOf(client, 'ALARM')).length, (await runsOf(client, 'ALWAYS')).length]).toEqual([alarms, 1]);
  });
});

const schedule = (more) =>
  model('JSCH', 'X', {
    schedule_attributes: { period: 1 },
    workflow_definitions: [task(1, 'WORK', { earliest_start_time: '002005', ...more })],
  });

test('a schedule is installed paused, with the assumption about its time', async () => {
  const { client, diagnostics } = await install([schedule(), script('WORK')]);
  expect(await client.objects.get('schedule', 'X:WORK')).toMatchObject({ cron: '5 20 * * *', paused: true });
  expect(diagnostics.map(({ code }) => code)).toEqual(['assumed-form', 'paused']);
});

test.each([
  ['general_attributes.timezone', model('SCRI', 'X', {}, { timezone: 'TZ.CET' })],
  ['general_attributes.max_parallel_action', model('SCRI', 'X', {}, { max_parallel_action: 3 })],
  ['scripts.process', model('SCRI', 'X', { scripts: { process: [{ line: ':P x' }] } })],
  [
    'file_transfer_attributes.allow_overwrite',
    model('JOBF', 'X', { file_transfer_attributes: { allow_overwrite: 2 } }),
  ],
  ['line_conditions.predecessor_line_number', model('JOBP', 'X', { line_conditions: [link(7, 1)] })],
  ['has_preconditions', model('JOBP', 'X', { workflow_definitions: task(1, 'WORK', { has_preconditions: 1 }) })],
  ['workflow_definitions.mrt_method', schedule({ mrt_method: 257 })],
  ['its time cannot be read', schedule({ earliest_start_time: '012005' })],
  ['elements', model('PRPT', 'X', { elements: [{ name: 'A#' }] })],
  ['an event of this kind', model('EVNT', 'X', { event_attributes: { type: 'FT', path: '/in' } })],
  ['the type QUEUE', model('QUEUE', 'X')],
])('what is not read makes the object unsupported: %s', async (cause, object) => {
  const { diagnostics, start, stateOf, client } = await install([object, script('WORK')]);
  expect(diagnostics).toContainEqual(expect.objectContaining({ message: expect.stringContaining(cause) }));
  expect([stateOf('X'), await client.objects.list('schedule')]).toEqual(['unsupported', []]);
  await expect(start('X')).rejects.toThrow('cannot run as it is');
});

test('other JSON is no export, and a damaged one is named', () => {
  const text = JSON.stringify(script('A'));
  const folder = scratchFolder({ 'other.json': '{"data": {"a": {}}}', 'cut.json': text.slice(0, -2) });
  expect(new Import().add(join(folder, 'other.json'))).toBe(false);
  expect(() => new Import().add(join(folder, 'cut.json'))).toThrow('cut.json is not valid JSON');
});
