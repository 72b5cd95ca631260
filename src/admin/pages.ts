import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { dirname, extname, join } from 'node:path';
import Router from '@koa/router';

/** The browser builds lie beside the files that Node would load. */
const LIBRARIES = new Map([
  ['preact.mjs', 'preact'],
  ['hooks.mjs', 'preact/hooks'],
  ['htm.mjs', 'htm'],
]);

/** The dashboard's files. They hold no data, so they need no token. */
export function pageRoutes(): Router {
  const router = new Router();
  router.get('/', async (ctx) => {
    const page = await readFile(locate('index.html'), 'utf8');
    ctx.set('Content-Security-Policy', policyFor(page));
    ctx.type = 'html';
    ctx.body = page;
  });
  router.get('/assets/*path', async (ctx) => {
    const { path = '' } = ctx.params;
    if (!/^([a-z]+\/)?[a-z-]+\.(m?js|css|svg)$/.test(path)) return;
    try {
      ctx.body = await readFile(locate(path));
      ctx.type = extname(path);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  });
  return router;
}

/** The dashboard is not compiled, so it is in src also when this file runs from dist. */
function locate(path: string): string {
  const library = LIBRARIES.get(path);
  if (library) return join(dirname(require.resolve(library)), path);
  return join(dirname(require.resolve('holdfast/package.json')), 'src/admin/dashboard', path);
}

/** Nothing from elsewhere, nothing inline but the import map, and no way to turn text into markup. */
function policyFor(page: string): string {
  const [, importMap = ''] = /<script type="importmap">(.*?)<\/script>/s.exec(page.replaceAll('\r\n', '\n')) ?? [];
  return [
    "default-src 'none'",
    `script-src 'self' 'sha256-${createHash('sha256').update(importMap).digest('base64')}'`,
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}
