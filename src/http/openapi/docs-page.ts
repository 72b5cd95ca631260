import { readFile } from 'node:fs/promises';

/** Lets the pages load nothing from other hosts. They may still call one, as signing in with OAuth needs. */
export const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'unsafe-inline'",
  "img-src 'self' data: blob:",
  'media-src blob:',
  'connect-src *',
  "base-uri 'none'",
  "frame-ancestors 'self'",
].join('; ');

/** The viewer's script. */
export function readViewer(): Promise<Buffer> {
  return readFile(require.resolve('rapidoc'));
}

/** The interactive page. Its links are relative, so that it works under any prefix. */
export function docsPage(title: string): string {
  return page(
    title,
    'docs/viewer.js',
    `<rapi-doc spec-url="docs/openapi.json" oauth-receiver="docs/oauth" color-scheme="light" show-header="false"
      show-method-in-nav-bar="as-colored-text" use-path-in-nav-bar="true"
      allow-spec-url-load="false" allow-spec-file-load="false"></rapi-doc>`,
  );
}

/** The page to which an OAuth provider sends the browser back. */
export function oauthPage(): string {
  return page('Signing in', 'viewer.js', '<oauth-receiver></oauth-receiver>');
}

function page(title: string, script: string, body: string): string {
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)}</title>
    <link rel="icon" href="data:,">
    <style>body { margin: 0 } rapi-doc { width: 100%; height: 100vh }</style>
    <script type="module" src="${script}"></script>
  </head>
  <body>
    ${body}
  </body>
</html>
`;
}
