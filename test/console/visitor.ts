import type { Browser, BrowserContextOptions, Page } from 'playwright-core';

export interface Visitor {
  page: Page;
  /** What went wrong unseen: exceptions, and what the content security policy refused. */
  faults: string[];
  /** Opens a view, and waits until it has loaded all that it shows. */
  open: (view: string) => Promise<void>;
}

/** A browser profile of its own. With a token, it is signed in. */
export async function visit(
  browser: Browser,
  { url, token }: { url: string; token?: string },
  options: BrowserContextOptions = {},
): Promise<Visitor> {
  const localStorage = token ? [{ name: 'packrun.token', value: JSON.stringify(token) }] : [];
  const context = await browser.newContext({
    viewport: { width: 1440, height: 900 },
    locale: 'en-GB',
    reducedMotion: 'reduce',
    storageState: { cookies: [], origins: [{ origin: new URL(url).origin, localStorage }] },
    ...options,
  });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(String(error.stack)));
  page.on('console', (message) => /Content.Security.Policy/.test(message.text()) && faults.push(message.text()));
  let pending = 0;
  page.on('request', () => pending++);
  for (const end of ['requestfinished', 'requestfailed']) page.on(end as 'request', () => pending--);

  async function open(view: string): Promise<void> {
    await page.goto(`${url}#/${view}`);
    await page.locator('h1:visible').waitFor();
    for (
      let quiet = 0;
      quiet < 3;
      quiet = pending > 0 || (await page.locator('[aria-busy]').count()) > 0 ? 0 : quiet + 1
    )
      await page.waitForTimeout(30);
  }
  return { page, faults, open };
}
