import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { RELEASES_PACK, installWorkflows } from '../../test/console/scene.ts';
import { visit } from '../../test/console/visitor.ts';
import { startBackEnd } from '../../test/harness/back-ends.ts';
import { lacksBrowser, startBrowser } from '../../test/harness/browser.ts';
import { eventually, lacksProgram, scratchFolder } from '../../test/harness/support.ts';
import { packagePath } from '../base/locations.ts';
import { writeArchive } from '../packs/archive.ts';
import { loadPack } from '../packs/load.ts';
import { TEMPLATES } from './editor/templates.ts';
import { button, confirm, failAndRestart, field, reaches } from './fixtures/operator.ts';

describe.skipIf(lacksBrowser() || lacksProgram('curl'))('the console in Chromium', () => {
  let backEnd, client, browser, pack, admin, page, open;
  beforeAll(async () => {
    process.env.PACKRUN_HOME ||= scratchFolder();
    [backEnd, browser, pack] = await Promise.all([startBackEnd('embedded'), startBrowser(), loadPack(RELEASES_PACK)]);
    ({ client } = backEnd);
    await client.install({ packs: [pack] });
    await installWorkflows(client);
    admin = await visit(browser, backEnd);
    ({ page, open } = admin);
  });
  afterEach(() => {
    const faults = admin.faults.splice(0);
    if (faults.length > 0) throw new Error(faults.join('\n'));
  });
  afterAll(() => Promise.all([browser?.close(), backEnd?.stop()]));

  const as = async (request) =>
    visit(browser, { url: backEnd.url, token: (await client.tokens.create(request)).token });
  const runOnPage = () => client.getRun(/runs\/([\w.]+)/.exec(page.url())[1]);
  const sleeper = {
    file: 'sleeper.asl.json',
    text: '{"StartAt":"Sleep","States":{"Sleep":{"Type":"Wait","Seconds":3600,"End":true}}}',
  };

  test('the printed link signs in once, with a first page of under 150 KB from no other host', async () => {
    const [link] = /http\S+code=\S+/.exec(backEnd.server.output.stdout);
    expect(link).not.toContain(backEnd.token);
    const first = await visit(browser, { url: backEnd.url });
    const responses = [];
    first.page.on('response', (response) => responses.push(response));
    await first.open(link.split('#/')[1]);
    expect([await first.page.locator('h1').innerText(), first.page.url()]).toEqual(['Overview', `${backEnd.url}#/`]);
    expect(responses.filter((it) => !it.url().startsWith(backEnd.url))).toEqual([]);
    const bytes = responses.reduce((sum, it) => sum + Number(it.headers()['content-length']), 0);
    expect(bytes).toBeLessThan(150_000);
    expect(responses[0].headers()['content-security-policy']).toMatch(
      /^default-src 'none'; script-src 'self'; style-src 'self';/,
    );

    await button(first.page, 'Sign out').click();
    await first.page.goto(link);
    await first.page.getByText('This link has been used').waitFor();
    await first.page.close();
  });

  test('a token signs in by keyboard, and when it ends, what was typed is kept', async () => {
    const { id, token } = await client.tokens.create({ user: 'day', role: 'operator' });
    const { page, open } = await visit(browser, { url: backEnd.url });
    const signIn = async (given) => {
      await field(page, 'Token').fill(given);
      await page.keyboard.press('Enter');
    };
    await open('actions/HalloAction');
    await signIn('no such token');
    await page.getByText('does not know this token').waitFor();
    await signIn(token);
    await field(page, 'yourname').fill('Max');
    await client.tokens.revoke(id);
    await page.keyboard.press('Enter');
    await page.getByText('was revoked').first().waitFor();
    await signIn(backEnd.token);
    await field(page, 'yourname').waitFor();
    expect(await field(page, 'yourname').inputValue()).toBe('Max');
    await page.close();
  });

  test('a pack is installed by upload, and a wrong file is named', async () => {
    await client.removePack('releases');
    await open('catalog');
    const upload = (name, buffer) => ({ name, buffer: Buffer.from(buffer), mimeType: 'application/octet-stream' });
    const dialog = await confirm(page, 'Install from a file', { Files: upload('notes.zip', 'no zip') });
    await dialog.getByText('notes.zip is refused').waitFor();
    await field(dialog, 'Files').setInputFiles([
      upload('releases.zip', writeArchive(pack)),
      upload(
        'export.xml',
        '<uc-export><SCRI name="FROM.AUTOMIC"><SCRIPT><MSCRI>:PRINT "Servus"</MSCRI></SCRIPT></SCRI></uc-export>',
      ),
      upload('greet.uc4', Buffer.from(':PRINT "Grüße"', 'latin1')),
    ]);
    await button(dialog, 'Install').click();
    await button(dialog, 'Done').click();
    await button(page, 'Favourite: Deploy').click();
    await page.reload();
    await page.locator('.shelf', { hasText: 'Favourites' }).getByRole('link', { name: 'Deploy' }).waitFor();
    expect((await client.start('greet', {}, { waitSeconds: 60 })).report).toEqual(['Grüße']);
    expect((await client.start('FROM.AUTOMIC', {}, { waitSeconds: 60 })).report).toEqual(['Servus']);
  });

  test('an action runs from its form, and the copied calls do the same', async () => {
    await client.secrets.set('vault', 'twelve chars');
    await open('actions/MigrateDatabase');
    const labels = await page.locator('label.required').allTextContents();
    expect([labels, await field(page, 'Password').getAttribute('type')]).toEqual([['Database', 'Stage'], 'password']);
    const database = `it's "$HOME" \`id\``;
    await field(page, 'Database').fill(database);
    await field(page, 'Stage').selectOption('production');
    await field(page, 'Password').fill('hunter2');
    await field(page, 'Tables').fill('a,b\nc');
    await field(page, 'Batch size').fill('0');
    await button(page, 'Run it').click();
    await page.locator('[name=batch][aria-invalid]').waitFor();
    await field(page, 'Batch size').fill('20');
    await button(page, 'Run it').click();
    const summary = `${database} on production: a,b + c, by 20`;
    await page.getByText(summary).waitFor();

    const shown = () => page.locator('.card', { hasText: 'The same call' }).locator('pre').innerText();
    async function outputOf(command) {
      const script = `packrun() { "${process.execPath}" "${packagePath('bin/packrun.cjs')}" "$@" --json; }\n${command}`;
      const env = { PATH: process.env.PATH, PACKRUN_HOME: scratchFolder(), PASSWORD: 'a "b', ...backEnd.env };
      return JSON.parse((await promisify(execFile)('sh', ['-c', script], { env, cwd: scratchFolder() })).stdout).output;
    }
    expect(await shown()).not.toContain('hunter2');
    expect(await outputOf(await shown())).toEqual({ summary, keyLength: 4 });
    await field(page, 'Or a secret').selectOption('vault');
    expect(await outputOf(await shown())).toEqual({ summary, keyLength: 12 });
    await button(page, 'curl').click();
    expect(await outputOf(await shown())).toEqual({ summary, keyLength: 12 });
  });

  test('a workflow is watched as it fails, restarted from its step, and rolled back', async () => {
    const runId = await failAndRestart(admin);
    const started = (await client.history(runId)).items.filter(({ type }) => type === 'step.started');
    expect(started.filter(({ step }) => step === 'Build')).toHaveLength(1);
    await page.getByRole('link', { name: 'Children' }).click();
    await page.getByRole('link', { name: 'Announce' }).click();
    await page.getByRole('heading', { name: 'announce' }).waitFor();
    await page.getByRole('link', { name: 'Report', exact: true }).click();
    await page.getByText('3 channels were told').first().waitFor();
    await page.getByRole('link', { name: 'Parent run' }).click();
    await page.getByRole('heading', { name: 'release' }).waitFor();
    await confirm(page, 'Roll back');
    await page.getByRole('heading', { name: 'release (rollback)' }).waitFor();
    await reaches(page, 'Succeeded');
    expect((await runOnPage()).report).toEqual(['Restored web-04']);
  });

  test('suspend, resume, cancel and skip each ask first', async () => {
    await open(`runs/${(await client.start(sleeper)).runId}`);
    await button(page, 'Cancel the run').click();
    await page.keyboard.press('Escape');
    expect([(await runOnPage()).status, await page.locator(':focus').innerText()]).toEqual([
      'waiting',
      'Cancel the run',
    ]);
    for (const [control, status] of [
      ['Suspend', 'Suspended'],
      ['Resume', 'Waiting'],
      ['Cancel the run', 'Cancelled'],
    ]) {
      await confirm(page, control);
      await reaches(page, status);
    }
    const dialog = await confirm(page, 'Skip a step', { 'Its output': '{ rested' });
    await dialog.getByText('not valid JSON').waitFor();
    expect(await field(dialog, 'Its output').inputValue()).toBe('{ rested');
    await field(dialog, 'Its output').fill('"rested"');
    await button(dialog, 'Skip').click();
    await reaches(page, 'Succeeded');
    expect((await runOnPage()).output).toBe('rested');
  });

  test('a task is answered from the inbox, and the diagram shows the way that it decided', async () => {
    const { runId } = await client.start('hotfix');
    await open('inbox');
    await page.getByRole('link', { name: 'Approve the hotfix' }).click();
    await field(page, 'Comment').fill('Not on a Friday');
    await button(page, 'Reject').click();
    await page.getByText('Answered by admin').waitFor();
    expect((await client.getRun(runId, { waitSeconds: 60 })).output).toMatchObject({
      approved: false,
      comment: 'Not on a Friday',
    });
    await open(`runs/${runId}`);
    await page.locator('.marked').first().waitFor();
    const marked = await page.locator('.marked, .taken').evaluateAll((all) => all.map((it) => it.dataset.elementId));
    expect(marked.sort().join()).toBe('approve,build,decide,flow0,flow1,flow2,flow4,rejected,start');
  });

  test('an Automic workflow shows its tasks, and one that is blocked goes on', async () => {
    await open(`runs/${(await client.start('NIGHTLY')).runId}`);
    await button(page, 'END, Suspended').waitFor();
    expect(await page.locator('.node > title').allTextContents()).toEqual([
      'START, Succeeded',
      'BUILD, BuildImage, Succeeded',
      'PURGE, announce, Skipped',
      'DEPLOY, Deploy, Failed',
      'END, Suspended',
    ]);
    await button(page, 'Restart').waitFor();
    await confirm(page, 'Let it go on');
    await reaches(page, 'Succeeded');
  });

  test('a workflow starts from its prompts, and its graph blames only the task that failed', async () => {
    const long = 'WWW_MOMENTUM_WORKFLOW_MANAGEMENT';
    const files = {
      'ORDER.FORM.uc4': [
        '!packrun type PRPT',
        '!packrun prompt &CITY# := {"label":"City","required":true}',
        '!packrun prompt &PIN# := {"label":"Pin","password":true}',
      ],
      [`${long}.uc4`]: [':EXIT 3'],
      'ORDER.jobp': [
        '!packrun attribute PROMPTSETS = ORDER.FORM',
        ':READ &COUNT#, "1-10", "Count", 3, N',
        ':PRINT "&CITY# &COUNT# &MORE#"',
        '!packrun tasks',
        `{"name":"${long}_1","object":"${long}"}`,
        `{"name":"SHIP","object":"RunTests","after":[{"task":"${long}_1","status":"ANY_OK"}]}`,
      ],
    };
    await client.install({
      definitions: Object.entries(files).map(([file, lines]) => ({ file, text: lines.join('\n') })),
    });
    await open('workflows/ORDER');
    await field(page, 'City').fill('Graz');
    await field(page, 'Pin').fill('hunter2');
    await field(page, 'Further input').fill('{ "more": "too" }');
    const call = page.locator('.card', { hasText: 'The same call' }).locator('pre');
    expect(await call.innerText()).toBe(`packrun run ORDER --input '{"CITY":"Graz","more":"too"}' PIN="$PIN"`);
    await button(page, 'curl').click();
    expect(await call.innerText()).toMatch(/"more":"too"}}' \| jq -c --arg PIN "\$PIN" '\.input \+= /);
    await button(page, 'Run it').click();
    await reaches(page, 'Failed');
    expect((await runOnPage()).report[0]).toBe('Graz 3 too');

    await button(page, `${long}_1, ${long}, Failed`).click();
    expect(await page.locator('.node > title').last().textContent()).toBe('SHIP, RunTests');
    expect(await page.locator('.edge.taken').count()).toBe(0);
    const overhangs = await page
      .locator('.node > text')
      .evaluateAll((all) =>
        all.map((it) => it.getBBox().x + it.getBBox().width - it.parentNode.querySelector('.body').getBBox().width),
      );
    expect(Math.max(...overhangs)).toBeLessThan(0);
  });

  test('a task whose object has never run has no estimate', async () => {
    const files = { 'NAP.uc4': ':WAIT 3600', 'NAPS.jobp': '!packrun tasks\n{"name":"FIRST","object":"NAP"}' };
    await client.install({ definitions: Object.entries(files).map(([file, text]) => ({ file, text })) });
    await open(`runs/${(await client.start('NAPS')).runId}?step=FIRST`);
    const panel = page.getByRole('complementary');
    await panel.getByText('Started').waitFor();
    expect(await panel.innerText()).not.toContain('Estimate');
  });

  test("an edit keeps someone else's change, or is refused if both changed one field", async () => {
    const address = { kind: 'schedule', name: 'shared' };
    await client.objects.put({ object: { ...address, target: 'RunTests', cron: '0 1 1 1 *', timeZone: 'UTC' } });
    async function edit(theirs, ours) {
      await button(page, 'Edit shared').click();
      const opened = JSON.parse(await field(page, 'Declaration').inputValue());
      await client.objects.put({ object: { ...address, ...theirs }, mode: 'merge' });
      await field(page, 'Declaration').fill(JSON.stringify({ ...opened, ...ours }));
      await button(page, 'Save').click();
    }
    async function saved() {
      await page.getByRole('dialog').waitFor({ state: 'hidden' });
      return client.objects.get('schedule', 'shared');
    }
    await open('schedules');
    await edit({ paused: true }, { cron: '0 2 1 1 *', timeZone: undefined });
    expect(await saved()).toEqual({ ...address, target: 'RunTests', cron: '0 2 1 1 *', paused: true });
    await edit({ title: 'Theirs' }, { target: 'release', input: { host: null } });
    expect(await saved()).toMatchObject({ title: 'Theirs', input: { host: null } });
    await edit({ cron: '0 3 1 1 *' }, { cron: '0 4 1 1 *' });
    await page.getByText('Someone else has changed cron').waitFor();
    await page.keyboard.press('Escape');
    expect((await saved()).cron).toBe('0 3 1 1 *');
  });

  test('what a new workflow begins with runs as it is, in every language', async () => {
    for (const [suffix, text] of Object.entries(TEMPLATES))
      expect([suffix, (await client.start({ file: `new${suffix}`, text }, {}, { waitSeconds: 60 })).status]).toEqual([
        suffix,
        'succeeded',
      ]);
  });

  test('a process is drawn, saved and run', async () => {
    await open('workflows');
    await confirm(page, 'New workflow', { Name: 'welcome' });
    await button(page, 'Say hallo').click();
    await field(page, 'yourname').fill('= "dear " + guest');
    await field(page, 'greeting').fill('words');
    await button(page, 'Timer').click();
    await field(page, 'Duration, time or cycle').fill('soon');
    await page.locator('.faulty').waitFor();
    await field(page, 'Duration, time or cycle').fill('PT0S');
    await button(page, 'End').click();
    await page.locator('.djs-context-pad [data-action=replace]').click();
    await page.getByText('Terminate end event').click();
    await page.getByText('The check finds nothing wrong').waitFor();
    await button(page, 'Save').click();
    await page.getByRole('link', { name: 'Start a run' }).click();
    await field(page, 'Input').fill('{ "guest": "Max" }');
    await button(page, 'Run it').click();
    await reaches(page, 'Succeeded');
    expect((await runOnPage()).output).toEqual({ guest: 'Max', words: 'Hallo dear Max' });
    expect((await client.definitions.get('welcome')).text).toContain('terminateEventDefinition');
  });

  test('a process that was written by hand is laid out, rewired in the panel, and keeps what it had', async () => {
    const text = `<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL"><process id="p"><startEvent id="s"/>
<sequenceFlow id="a" sourceRef="s" targetRef="slow"/><receiveTask id="slow"/>
<sequenceFlow id="b" sourceRef="slow" targetRef="g"/><exclusiveGateway id="g"/>
<sequenceFlow id="c" sourceRef="g" targetRef="test"/><serviceTask id="test" implementation="RunTests"/>
<sequenceFlow id="d" sourceRef="test" targetRef="e"/><endEvent id="e"/></process></definitions>`;
    await client.install({ definitions: [{ file: 'plain.bpmn', text }] });
    await open('editor/plain');
    expect(await page.locator('.djs-connection').count()).toBe(4);
    await field(page, 'Element').selectOption('slow');
    await button(page, 'Remove').click();
    await field(page, 'Element').selectOption('g');
    await field(page, 'Connect to').selectOption('e');
    await button(page, 'Connect').click();
    await field(page, 'Taken').selectOption('default');
    await field(page, 'Element').selectOption('c');
    await field(page, 'Condition').fill('= wanted');
    await button(page, 'Save').click();
    await page.getByRole('link', { name: 'Start a run' }).waitFor();
    const outputs = [true, false].map(
      async (wanted) => (await client.start('plain', { wanted }, { waitSeconds: 60 })).output,
    );
    expect(await Promise.all(outputs)).toEqual([{ wanted: true, passed: 1284 }, { wanted: false }]);
  });

  test('the text editor shows diagnostics and a live graph, keeps a draft, and warns if someone saved first', async () => {
    const text = (next) =>
      `{"StartAt":"First","States":{"First":{"Type":"Pass","Next":"${next}"},"Second":{"Type":"Succeed"}}}`;
    async function write(content) {
      await page.getByRole('textbox').press('ControlOrMeta+a');
      await page.keyboard.insertText(content);
    }
    await client.install({ definitions: [sleeper] });
    await open('editor/sleeper');
    await write(text('Secnod'));
    expect(await page.locator('.cm-lintRange-error').first().innerText()).toContain('Secnod');
    await button(page, 'Save').click();
    await page.getByText('Nothing was saved').waitFor();
    await write(text('Second'));
    await button(page, 'Second, Succeed').waitFor();

    await client.install({ definitions: [{ ...sleeper, text: sleeper.text.replace('3600', '60') }] });
    await open('runs');
    await open('editor/sleeper');
    await button(page, 'Save').click();
    await page.getByText('Someone else has saved first').waitFor();
    expect((await client.definitions.get('sleeper')).text).toContain(':60');
    await button(page, 'Overwrite theirs').click();
    await page.getByRole('link', { name: 'Start a run' }).waitFor();
    expect((await client.definitions.get('sleeper')).text).toBe(text('Second'));
  });

  test('the runtime page toggles a series, saves settings beside those it does not show, and resets', async () => {
    await client.objects.put({ object: { kind: 'settings', name: 'RunTests', sync: [{ name: 'database' }] } });
    await client.start('RunTests', {}, { waitSeconds: 60 });
    await eventually(async () => (await client.runtimes('RunTests')).count > 0);
    await open('runtimes/RunTests');
    const drawing = () => page.locator('canvas').evaluate((it) => it.toDataURL());
    const before = await drawing();
    await page.getByRole('button', { name: 'Real' }).click();
    await eventually(async () => (await drawing()) !== before);
    await field(page, 'Method').selectOption('maximum');
    await field(page.getByRole('group', { name: 'Maximum runtime' }), 'Duration').fill('90');
    await client.objects.put({ object: { kind: 'settings', name: 'RunTests', returnCode: { max: 4 } }, mode: 'merge' });
    await button(page, 'Save').click();
    await eventually(async () => (await client.objects.get('settings', 'RunTests')).estimate);
    await page.getByText('Saved.').waitFor();
    expect(await client.objects.get('settings', 'RunTests')).toMatchObject({
      sync: [{ name: 'database' }],
      estimate: { method: 'maximum' },
      maxRuntime: { fixed: 90 },
      returnCode: { max: 4 },
    });
    await confirm(page, 'Reset');
    await page.getByText('No runtimes yet').waitFor();
  });

  test('objects are created and changed on their pages', async () => {
    const done = async (...steps) => (await confirm(page, ...steps)).waitFor({ state: 'hidden' });
    await open('variables');
    await done('New variable', { Name: 'limits', Type: 'number' });
    await done('Add a key', { Key: 'disk', 'Value 1': '80' });
    await done('Edit disk', { 'Value 1': '90' });
    expect(await client.variables.get({ name: 'limits', key: 'disk' })).toMatchObject({ value: 90 });
    await open('secrets');
    await done('New secret', { Name: 'mail', Value: 'x' });
    await page.getByRole('cell', { name: 'mail', exact: true }).waitFor();
    await open('sync');
    await done('New sync object', { Name: 'printer' });
    await done('Change the state of printer', { 'Apply an action': 'acquire' });
    expect(await client.sync.get('printer')).toMatchObject({ state: 'FULL' });
    await open('calendars');
    await done('New calendar', { Name: 'plant' });
    await done('Change days', { Change: 'remove', From: '2030-01-02' });
    expect(
      await client.calendars.dates({ name: 'plant', keyword: 'working', from: '2030-01-01', until: '2030-01-06' }),
    ).toEqual(['2030-01-01', '2030-01-03', '2030-01-04']);
    await open('schedules');
    await done('New schedule', { Name: 'yearly', 'Action or workflow': 'RunTests', Cron: '0 3 1 7 *' });
    await done('Pause yearly');
    expect((await client.schedules.list()).find(({ name }) => name === 'yearly')).toMatchObject({ paused: true });
    await open('tokens');
    const dialog = await confirm(page, 'New token', { User: 'audit', Role: 'viewer' });
    expect(await dialog.locator('pre').innerText()).toMatch(/^prt_/);
    await button(dialog, 'Done').click();
    await done('Revoke the token of audit');
    expect((await client.tokens.list()).find(({ user }) => user === 'audit')).toHaveProperty('revokedAt');
  });

  test('runs are filtered and paged by the address, and so is a long timeline', async () => {
    const each = { StartAt: 'Add', States: { Add: { Type: 'Task', Resource: 'packrun:run:sleeper', End: true } } };
    const text = JSON.stringify({ StartAt: 'All', States: { All: { Type: 'Map', ItemProcessor: each, End: true } } });
    await client.install({
      definitions: [{ file: 'sleeper.asl.json', text: '{"StartAt":"A","States":{"A":{"Type":"Succeed"}}}' }],
    });
    const { runId } = await client.start({ file: 'many.asl.json', text }, Array(110).fill({}), { waitSeconds: 60 });
    await open('runs');
    await field(page, 'Name').fill('many');
    await page.keyboard.press('Enter');
    await eventually(async () => (await page.locator('tbody tr').count()) === 1);
    await page.goto(`${backEnd.url}#/runs?name=sleeper&status=succeeded`);
    const ids = () => page.locator('tbody small').allTextContents();
    const first = await eventually(async () => (await ids()).length === 50 && ids());
    expect(await field(page, 'Name').inputValue()).toBe('sleeper');
    await page.getByRole('link', { name: 'Next page' }).click();
    await eventually(async () => (await ids()).filter((id) => !first.includes(id)).length === 50);

    await open(`runs/${runId}?tab=timeline`);
    await page.getByRole('link', { name: 'Earlier steps' }).click();
    await page.getByRole('link', { name: 'Newest steps' }).waitFor();
    await page.locator('.timeline > a').first().click();
    await page.getByRole('complementary').getByRole('link', { name: 'Open the run' }).waitFor();
  });

  test('what a role may not do is not offered', async () => {
    const { runId } = await client.start(sleeper);
    const viewer = await as({ user: 'guest', role: 'viewer' });
    for (const view of [
      `runs/${runId}?tab=timeline`,
      'schedules',
      'secrets',
      'variables/finance',
      'sync',
      'tokens',
      'editor/release',
    ]) {
      await viewer.open(view);
      const offered = await viewer.page
        .locator('main button')
        .evaluateAll((all) => all.map((it) => it.title || it.innerText));
      expect([view, offered.filter((label) => !['Copy', 'Forecast'].includes(label))]).toEqual([view, []]);
    }
    const limited = await as({ user: 'pipeline', role: 'operator', targets: ['HalloAction'] });
    await limited.open('catalog');
    expect(await limited.page.locator('.sidebar nav a, .shelf a').allTextContents()).toEqual([
      'Overview',
      'Runs',
      'Inbox',
      'Catalog',
      'Workflows',
      'Say hallo',
    ]);
    await Promise.all([viewer.page.close(), limited.page.close()]);
  });

  test('markup in a name, a value or a report shows as text', async () => {
    const markup = '<img src=x onerror=document.title=1><b>bold';
    const step = { Type: 'Task', Resource: 'packrun:action:HalloAction', Parameters: { yourname: markup }, End: true };
    const text = JSON.stringify({ StartAt: markup, States: { [markup]: step } });
    const diagram = readFileSync(packagePath('runtime/console/fixtures/workflows/hotfix.bpmn'), 'utf8').replace(
      'name="Deploy"',
      `name="${markup.replaceAll('<', '&lt;')}"`,
    );
    await client.install({
      definitions: [
        { file: `${markup}.asl.json`, text },
        { file: 'marked.bpmn', text: diagram },
      ],
    });
    const { runId } = await client.start(markup, {}, { waitSeconds: 60 });
    await client.start('Ask', { question: markup });
    await client.variables.put({ name: 'hosts', key: markup, value: markup });
    const ofRun = [
      '',
      '?tab=report',
      '?tab=data',
      '?tab=source',
      `?tab=timeline&step=${encodeURIComponent(markup)}`,
    ].map((query) => `runs/${runId}${query}`);
    for (const view of ['', 'runs', ...ofRun, 'inbox', 'workflows', 'variables/hosts', 'editor/marked']) {
      await open(view);
      await page.locator('main', { hasText: markup }).waitFor();
      expect([view, await page.locator('main :is(img, b)').count()]).toEqual([view, 0]);
    }
  });

  test('the language and the theme are kept', async () => {
    const { page, open } = await visit(browser, backEnd);
    await open('runs');
    await button(page, 'Dark').click();
    await button(page, 'DE').click();
    await page.getByRole('heading', { name: 'Läufe' }).waitFor();
    await page.reload();
    await page.getByRole('heading', { name: 'Läufe' }).waitFor();
    expect(await page.locator('html').evaluate((it) => [it.lang, getComputedStyle(it).colorScheme])).toEqual([
      'de',
      'dark',
    ]);
  });
});
