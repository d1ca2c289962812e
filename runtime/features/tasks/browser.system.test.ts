import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BACK_ENDS, startBackEnd, startServer } from '../../../test/harness/back-ends.ts';
import { lacksBrowser, startBrowser } from '../../../test/harness/browser.ts';
import { eventually, scratchFolder } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';
import { remoteClient } from '../../client/remote.ts';

const SIGN_OFF = packagePath('test/fixtures/sign-off');
const MARKUP = '<img src=x onerror="document.title=1"></script>${note}';

describe.skipIf(lacksBrowser()).each(BACK_ENDS)('in a browser, on %s', (kind) => {
  let backEnd, client, ada, browser;
  beforeAll(async () => {
    [backEnd, browser] = await Promise.all([
      startBackEnd(kind, { packs: [SIGN_OFF], sweepEveryMs: 2000 }),
      startBrowser(),
    ]);
    client = backEnd.client;
    const { token } = await client.tokens.create({ user: 'ada', groups: ['ops'], role: 'operator' });
    ada = remoteClient(backEnd.url, token);
  });
  afterAll(() => Promise.all([browser?.close(), backEnd?.stop()]));

  const openIn = ({ runId }) => eventually(async () => (await client.tasks.list({ runId })).items[0]);
  const end = ({ runId }) => client.getRun(runId, { waitSeconds: 100 });

  async function visit({ id }) {
    const page = await browser.newPage();
    const url = new URL((await ada.tasks.link(id, { for: 'grace' })).path, backEnd.url).href;
    return { page, url };
  }

  async function killAndRestart() {
    const { server, cloud } = backEnd;
    if (cloud) return cloud.functions.all().forEach((version) => version.killAll());
    await server.stop('SIGKILL');
    const again = await startServer({ home: server.home, port: Number(new URL(server.url).port) });
    Object.assign(backEnd, { server: again, stop: () => again.stop() });
  }

  test("a pack's page is filled in after a kill, keeps what was typed, and works once", async () => {
    const open = await openIn(await client.start('SignOff', { build: MARKUP, note: 'as planned' }));
    const { page, url } = await visit(open);
    await killAndRestart();
    await page.goto(url);
    expect([await page.textContent('h1'), await page.title()]).toEqual([`Roll out ${MARKUP}?`, 'Sign off a build']);
    expect(await page.evaluate(() => getComputedStyle(document.body).fontFamily)).toBe('sans-serif');
    expect(await page.inputValue('[name=note]')).toBe('as planned');

    await page.fill('[name=hosts]', 'three');
    await page.fill('[name=note]', MARKUP);
    await page.click('text=Tonight');
    expect(await page.textContent('[role=alert]')).toMatch(/"Hosts" must be .*"three"/);
    expect([await page.inputValue('[name=hosts]'), await page.inputValue('[name=note]')]).toEqual(['three', MARKUP]);
    await page.fill('[name=hosts]', '3');
    await page.click('text=Tonight');
    await page.waitForSelector('text=has been stored');
    expect((await end(open)).output).toMatchObject({
      hosts: 3,
      verdict: 'tonight',
      note: MARKUP,
      answeredBy: 'grace (by a link from ada)',
    });
    expect((await page.goto(url)).status()).toBe(409);
  });

  test("a page reaches neither the origin's storage nor its API", async () => {
    const { page, url } = await visit(await openIn(await client.start('SignOff', { build: '1' })));
    await page.goto(url);
    const reach = await page.evaluate(() =>
      Promise.all(
        [async () => localStorage.length, async () => document.cookie, () => fetch('/health')].map((use) =>
          use().then(
            () => 'reached',
            () => 'refused',
          ),
        ),
      ),
    );
    expect(reach).toEqual(['refused', 'refused', 'refused']);
  });

  test('a task without a page gets a form', async () => {
    const open = await openIn(await client.start('Upload', { question: MARKUP }));
    const { page, url } = await visit(open);
    await page.goto(url);
    expect(await page.textContent('h1')).toBe(MARKUP);
    await page.click('text=Send');
    expect(await page.textContent('[role=alert]')).toContain('"File" is required.');
    await page.setInputFiles('[name=file]', join(scratchFolder({ 'a.bin': Buffer.from([0, 255, 13, 10]) }), 'a.bin'));
    await page.click('text=Send');
    expect((await end(open)).output.file).toEqual({ name: 'a.bin', base64: 'AP8NCg==' });
  });
});
