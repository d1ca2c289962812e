import axe from 'axe-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { RELEASES_PACK, setScene } from '../../test/console/scene.ts';
import { visit } from '../../test/console/visitor.ts';
import { startBackEnd } from '../../test/harness/back-ends.ts';
import { lacksBrowser, startBrowser } from '../../test/harness/browser.ts';

async function violationsOn(page, only) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(
    (runOnly) => window.axe.run({ runOnly, resultTypes: ['violations'], preload: false }),
    only,
  );
  const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
  return serious.flatMap(({ id, nodes }) =>
    nodes.map(({ html, failureSummary }) => `${id}: ${html.slice(0, 120)} ${failureSummary}`),
  );
}

describe.skipIf(lacksBrowser())('every view of the console', () => {
  let backEnd, browser, views;
  beforeAll(async () => {
    [backEnd, browser] = await Promise.all([startBackEnd('embedded', { packs: [RELEASES_PACK] }), startBrowser()]);
    views = await setScene(backEnd.client, 1);
  });
  afterAll(() => Promise.all([browser?.close(), backEnd?.server.stop('SIGKILL')]));

  test('has no serious violation in either theme, shows no error, and fits a phone', { timeout: 400_000 }, async () => {
    const { page, open, faults } = await visit(browser, backEnd);
    const found = [];
    for (const [name, view] of Object.entries(views)) {
      await page.emulateMedia({ colorScheme: 'light' });
      await page.setViewportSize({ width: 1280, height: 800 });
      await open(view);
      const problems = await violationsOn(page);
      if (name !== 'run-failed') problems.push(...(await page.getByRole('alert').allTextContents()));
      await page.emulateMedia({ colorScheme: 'dark' });
      await page.setViewportSize({ width: 360, height: 800 });
      problems.push(...(await violationsOn(page, ['color-contrast', 'scrollable-region-focusable'])));
      if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)) problems.push('too wide');
      found.push(...problems.map((problem) => `${name}: ${problem}`));
    }
    expect([...found, ...faults]).toEqual([]);
  });

  test('and so has the form for signing in, where the check does find a fault that is put there', async () => {
    const { page, open } = await visit(browser, { url: backEnd.url });
    await open('');
    expect(await violationsOn(page)).toEqual([]);
    await page.locator('label[for]').evaluate((label) => label.remove());
    expect(await violationsOn(page)).toEqual([expect.stringMatching(/^label:/)]);
  });
});
