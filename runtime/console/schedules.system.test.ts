import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { visit } from '../../test/console/visitor.ts';
import { startBackEnd } from '../../test/harness/back-ends.ts';
import { lacksBrowser, startBrowser } from '../../test/harness/browser.ts';
import { button, field } from './fixtures/operator.ts';

describe.skipIf(lacksBrowser())('schedules in Chromium', () => {
  let backEnd, browser, visitor;
  beforeAll(async () => {
    [backEnd, browser] = await Promise.all([startBackEnd('embedded'), startBrowser()]);
    const input = { yourname: '{% $scheduledAt %}' };
    const object = {
      kind: 'schedule',
      name: 'greeting',
      target: 'HalloAction',
      cron: '0 6 * * *',
      paused: true,
      input,
    };
    await backEnd.client.objects.put({ object });
    visitor = await visit(browser, backEnd);
  });
  afterAll(() => Promise.all([browser?.close(), backEnd?.stop()]));

  async function runOnPage() {
    await visitor.page.waitForURL(/#\/runs\//);
    return backEnd.client.getRun(/runs\/(\w+)/.exec(visitor.page.url())[1], { waitSeconds: 100 });
  }

  test('an operator runs one now, and is shown the run', async () => {
    const { page, open } = visitor;
    await open('schedules');
    await button(page, 'Run greeting now').click();
    await button(page, 'Run now').click();
    expect(await runOnPage()).toMatchObject({ status: 'succeeded', startedBy: 'schedule:greeting' });
  });

  test('a range is forecast', async () => {
    const { page, open } = visitor;
    await open('schedules');
    await button(page, 'Forecast').click();
    await field(page, 'From').fill('2099-03-01T00:00Z');
    await field(page, 'Up to and including').fill('2099-03-02T12:00Z');
    await button(page, 'List the starts').click();
    const rows = page.getByRole('dialog').getByRole('row').filter({ hasText: 'greeting' });
    await rows.first().waitFor();
    expect(await rows.allInnerTexts()).toEqual([expect.stringContaining('Paused'), expect.stringContaining('Paused')]);
    await button(page, 'Close').last().click();
  });

  test('an operator backfills one, after being told of a wrong range', async () => {
    const { page, open, faults } = visitor;
    await open('schedules');
    await button(page, 'Backfill greeting').click();
    await field(page, 'From').fill('2020-03-04');
    await field(page, 'Up to and including').fill('2020-03-03');
    await button(page, 'Backfill').click();
    await page.getByText('comes before').waitFor();
    await field(page, 'From').fill('2020-03-01');
    await button(page, 'Backfill').click();
    expect((await runOnPage()).output).toEqual({ due: 3, started: 3, existing: 0 });
    await page.getByText('2020-03-03T06:00:00+00:00').first().waitFor();
    expect(faults).toEqual([]);
  });
});
