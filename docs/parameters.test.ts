import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../runtime/base/locations.ts';
import { cli, eventually, scratchFolder, startCli } from '../test/harness/support.ts';

describe('the GetElement and User examples give the results that the command line gave', () => {
  const home = scratchFolder();
  const element = { name: 'Pump', element: { id: '7', owner: 'username/username_max' } };
  beforeAll(() => cli(['install', packagePath('docs/examples')], { home }));

  test('over the API', async () => {
    const server = startCli(['serve', '--port', '0'], { home, env: { PACKRUN_TOKEN: 'a-token-for-this-test' } });
    onTestFinished(async () => {
      server.child.kill();
      await server.ended;
    });
    const [url] = await eventually(() => /http:\/\/[\w.]+:\d+/.exec(server.output.stdout + server.output.stderr));
    const invoke = async (action, input) => {
      const headers = { authorization: 'Bearer a-token-for-this-test', 'content-type': 'application/json' };
      const body = JSON.stringify(input);
      const response = await fetch(`${url}/v1/actions/${action}/invoke`, { method: 'POST', headers, body });
      return { ...(await response.json()), http: response.status };
    };

    expect((await invoke('GetElement', { id: 7, username: 'max', name: 'Pump' })).output).toEqual(element);
    expect((await invoke('NormalizeUser', { user: '"Max","1234"' })).output).toEqual({ user: '"max","1234"' });
    expect(await invoke('GetElement', { id: '7' })).toMatchObject({ http: 400, problems: [{ field: 'username' }] });
    expect(await invoke('NormalizeUser', { user: 'Max' })).toMatchObject({ http: 400, problems: [{ field: 'user' }] });
  });

  test('in a workflow, where one step takes what another gave', async () => {
    const task = (action, fields) => ({ Type: 'Task', Resource: `packrun:action:${action}`, ...fields });
    const definition = {
      StartAt: 'Element',
      States: {
        Element: task('GetElement', {
          Parameters: { id: '7', username: 'max', name: 'Pump' },
          ResultPath: '$.found',
          Next: 'User',
        }),
        User: task('NormalizeUser', { Parameters: { user: 'Max,1234' }, ResultPath: '$.login', Next: 'Again' }),
        Again: task('NormalizeUser', { InputPath: '$.login', ResultPath: '$.login', End: true }),
      },
    };
    const cwd = scratchFolder({ 'both.asl.json': JSON.stringify(definition) });
    const { stdout } = await cli(['run', 'both.asl.json', '--json'], { cwd, home });
    expect(JSON.parse(stdout).output).toEqual({ found: element, login: { user: '"max","1234"' } });
  });
});
