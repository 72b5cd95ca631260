import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Page } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const QUIET = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];

function findBrowser(): string | undefined {
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
  return process.env.CHROMIUM_PATH || onPath.find((file) => existsSync(file));
}

/**
 * Runs `use` with a page in headless Chromium, found on PATH or at CHROMIUM_PATH. Without a browser it says so and does
 * nothing, except under CI, where that is a failure.
 */
export async function withBrowserPage(use: (page: Page) => Promise<void>): Promise<void> {
  const executablePath = findBrowser();
  if (!executablePath) {
    const message = `No browser for "${expect.getState().currentTestName}": install Chromium or set CHROMIUM_PATH.`;
    if (process.env.CI) throw new Error(message);
    process.stderr.write(`${message}\n`);
    return;
  }
  const browser = await chromium.launch({ executablePath, args: QUIET });
  try {
    await use(await browser.newPage({ viewport: { width: 1400, height: 1000 } }));
  } finally {
    await browser.close();
  }
}
