import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { visit } from '../../../../test/console/visitor.ts';
import { BACK_ENDS, startBackEnd } from '../../../../test/harness/back-ends.ts';
import { lacksBrowser, startBrowser } from '../../../../test/harness/browser.ts';
import { cli, eventually, scratchFolder, startCli } from '../../../../test/harness/support.ts';
import { remoteClient } from '../../../client/remote.ts';
import { newAttempt } from './flows.ts';
import { CLIENT_SECRET, startCompanyProvider } from './fixtures/providers.ts';

describe.skipIf(lacksBrowser()).each(BACK_ENDS)("signing in with the company's identity, on %s", (kind) => {
  let backEnd, browser, provider;
  beforeAll(async () => {
    [backEnd, browser] = await Promise.all([startBackEnd(kind), startBrowser()]);
    provider = await startCompanyProvider(backEnd.url);
    await backEnd.client.secrets.set('company', CLIENT_SECRET);
    const rules = [{ if: "{% 'ops' in $claims.groups %}", role: 'operator', groups: '{% $claims.groups %}' }];
    const issuer = { url: provider.url, audience: 'packrun', interactive: true, clientSecret: 'company', rules };
    await backEnd.client.objects.put({ object: { kind: 'issuer', name: 'company', title: 'Acme', ...issuer } });
  });
  afterAll(() => Promise.all([browser?.close(), backEnd?.stop(), provider?.close()]));

  async function newVisitor() {
    const visitor = await visit(browser, { url: backEnd.url });
    onTestFinished(() => visitor.page.context().close());
    return visitor;
  }
  const click = (page, name) => page.getByRole('button', { name, exact: true }).click();
  async function atProvider(page, login) {
    await page.locator('[name=login]').fill(login);
    await page.locator('[name=password]').fill('any');
    await click(page, 'Sign-in');
    await click(page, 'Continue');
  }
  async function begin({ page, open }, view = '') {
    await open(view);
    await click(page, 'Continue with Acme');
    await page.locator('[name=login]').waitFor();
  }
  const post = (path, body) =>
    fetch(`${backEnd.url}v1/sign-in/default/company${path}`, { method: 'POST', body: JSON.stringify(body) }).then(
      (it) => it.json(),
    );

  test('a person comes back to their page, answers under their name, and signs out of every tab', async () => {
    const { runId } = await backEnd.client.start('Approve', { question: 'Go?', task: { groups: ['ops'] } });
    const visitor = await newVisitor();
    const { page } = visitor;
    await begin(visitor, `runs/${runId}`);
    await atProvider(page, 'ops-1');
    await page.getByText('ops-1@example.org').waitFor();
    expect(page.url()).toBe(`${backEnd.url}#/runs/${runId}`);

    const own = remoteClient(backEnd.url, JSON.parse(await page.evaluate(() => localStorage['packrun.token'])));
    const { id } = await eventually(async () => (await own.tasks.list({ mine: true })).items[0]);
    await own.tasks.answer(id, { approved: true });
    expect((await own.getRun(runId, { waitSeconds: 60 })).output.answeredBy).toBe('ops-1@example.org');

    const other = await page.context().newPage();
    await other.goto(backEnd.url);
    await other.getByText('ops-1@example.org').first().waitFor();
    await click(page, 'Sign out');
    await other.getByRole('heading', { name: 'Sign in' }).waitFor();
    await eventually(() =>
      own.whoAmI().then(
        () => false,
        (error) => error.code === 'unauthorized',
      ),
    );
    const { items } = await backEnd.client.admin.audit({ user: 'ops-1@example.org' });
    expect(items.map(({ operation }) => operation).sort()).toEqual(['signIn', 'signOut', 'tasks.answer']);
    expect(visitor.faults).toEqual([]);
  });

  test('a person whom no rule names is told so', async () => {
    const visitor = await newVisitor();
    await begin(visitor);
    await atProvider(visitor.page, 'guest');
    await expect(visitor.page.getByRole('alert').textContent()).resolves.toContain('gives guest@example.org access');
  });

  test('a callback with a wrong state is refused, and so is its code with another verifier', async () => {
    const [{ challenge, state }, other] = [await newAttempt(), await newAttempt()];
    const { url } = await post('/authorization', { redirectUri: backEnd.url, state, challenge });
    const visitor = await newVisitor();
    const { page } = visitor;
    await begin(visitor);
    await page.goto(url);
    const [callback] = await Promise.all([page.waitForRequest(/\?code=/), atProvider(page, 'ops-2')]);
    await expect(page.getByRole('alert').textContent()).resolves.toContain('was not begun in this tab');

    const code = new URL(callback.url()).searchParams.get('code');
    expect((await post('', { code, verifier: other.verifier, redirectUri: backEnd.url })).detail).toContain(
      'has refused',
    );
    expect((await backEnd.client.tokens.list()).filter(({ user }) => user.startsWith('ops-2'))).toEqual([]);
  });

  test('a foreign return address is refused', async () => {
    const [{ challenge, state, verifier }, redirectUri] = [await newAttempt(), 'https://evil.example.org/'];
    for (const answer of [
      await post('/authorization', { redirectUri, state, challenge }),
      await post('', { code: 'x', verifier, redirectUri }),
    ])
      expect(answer).toMatchObject({
        status: 403,
        detail: expect.stringContaining('cannot return to https://evil.example.org'),
      });
  });

  test.each([
    ['through the browser', '--port=0'],
    ['by a device code', '--device'],
  ])('the command line signs in %s', async (_, option) => {
    const home = scratchFolder();
    const login = startCli(['login', backEnd.url, option], { home });
    onTestFinished(() => login.child.kill());
    const url = new URL(await eventually(() => /http\S+(?=\s)/.exec(login.output.stderr)?.[0]));
    const { page } = await newVisitor();
    await page.goto(url.href);
    // A stray callback with a wrong state must not end it.
    await (option === '--device'
      ? click(page, 'Continue')
      : fetch(`${url.searchParams.get('redirect_uri')}?code=x&state=wrong`));
    await atProvider(page, 'ops-3');
    expect((await login.ended).stderr).toContain('ops-3@example.org is signed in');
    const { stdout } = await cli(['run', 'HalloAction', 'yourname=me', '--json'], { home });
    expect(JSON.parse(stdout).startedBy).toBe('ops-3@example.org');
  });
});
