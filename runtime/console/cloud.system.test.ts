import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { RELEASES_PACK } from '../../test/console/scene.ts';
import { visit } from '../../test/console/visitor.ts';
import { startBackEnd } from '../../test/harness/back-ends.ts';
import { lacksBrowser, startBrowser } from '../../test/harness/browser.ts';
import { packagePath } from '../base/locations.ts';
import { button, confirm, failAndRestart, field } from './fixtures/operator.ts';

describe.skipIf(lacksBrowser())('the console on the offline cloud', () => {
  let backEnd, browser, visitor;
  beforeAll(async () => {
    [backEnd, browser] = await Promise.all([startBackEnd('aws', { packs: [RELEASES_PACK] }), startBrowser()]);
    visitor = await visit(browser, { url: backEnd.url });
    await visitor.open('workflows');
    await field(visitor.page, 'Token').fill(backEnd.token);
    await button(visitor.page, 'Sign in').click();
  });
  afterAll(() => Promise.all([browser?.close(), backEnd?.stop()]));

  async function install(Files) {
    await visitor.page.getByRole('link', { name: 'Workflows' }).first().click();
    await button(await confirm(visitor.page, 'Install from a file', { Files }), 'Done').click();
  }
  const file = (name, text) => ({ name, buffer: Buffer.from(text), mimeType: 'text/plain' });

  test('a workflow is uploaded, watched as it fails, and restarted from its step', async () => {
    await install(file('announce.uc4', ':PRINT "Live"'));
    await install(packagePath('runtime/console/fixtures/workflows/release.asl.yaml'));
    const runId = await failAndRestart(visitor);
    expect([(await backEnd.client.getRun(runId)).status, visitor.faults]).toEqual(['succeeded', []]);
  });

  test('a request and an answer that are too large for Lambda pass through the bucket', async () => {
    const text = JSON.stringify({
      Comment: 'x'.repeat(1_750_000),
      StartAt: 'Give',
      States: { Give: { Type: 'Succeed' } },
    });
    await install([1, 2, 3, 4].map((number) => file(`large${number}.asl.json`, text)));
    const { runId } = await backEnd.client.start('large4', 'x'.repeat(7_000_000), { waitSeconds: 60 });
    await visitor.open(`runs/${runId}?tab=data`);
    await button(visitor.page, 'Show all 7,000,002 characters').first().waitFor();
    expect(visitor.faults).toEqual([]);
  });
});
