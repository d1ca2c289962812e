import { join } from 'node:path';
import { startAgent } from '../harness/agents.ts';
import { startBackEnd } from '../harness/back-ends.ts';
import { startBrowser } from '../harness/browser.ts';
import { RELEASES_PACK, setScene } from './scene.ts';
import { visit } from './visitor.ts';

// Writes a screenshot of every view of the console, in both themes and at a phone's width.

const [folder] = process.argv.slice(2);
if (!folder) throw new Error('Name the folder for the screenshots: npx tsx test/console/tour.ts FOLDER');

const LOOKS = {
  light: { colorScheme: 'light' },
  dark: { colorScheme: 'dark' },
  phone: { colorScheme: 'light', viewport: { width: 390, height: 844 }, locale: 'de-AT' },
} as const;

const [backEnd, browser] = await Promise.all([startBackEnd('embedded', { packs: [RELEASES_PACK] }), startBrowser()]);
try {
  const { token } = await backEnd.client.tokens.create({ user: 'web-03', role: 'agent' });
  const agent = await startAgent('web-03', { url: backEnd.url, token, flags: ['--group', 'web'] });
  await agent.stop();
  const views = await setScene(backEnd.client, 12);
  for (const [look, options] of Object.entries(LOOKS)) {
    const { page, faults, open } = await visit(browser, backEnd, options);
    for (const [name, view] of Object.entries(views)) {
      await open(view);
      await page.screenshot({ path: join(folder, `${name}-${look}.png`), fullPage: true });
    }
    for (const fault of faults) console.error(fault);
  }
} finally {
  await Promise.all([browser.close(), backEnd.stop()]);
}
