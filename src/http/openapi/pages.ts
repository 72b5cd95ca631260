import type { Context, Middleware } from 'koa';
import type { OpenApiVersion } from '../../../openapi/endpoint';
import type { Registry } from '../../decorators/registry';
import type { Logger } from '../../telemetry/logger';
import { buildRouteTable } from '../route-table';
import { CONTENT_SECURITY_POLICY, docsPage, oauthPage, readViewer } from './docs-page';
import { describeApplication } from './document';
import { checkSecuritySchemes } from './security-schemes';
import { loadTypes } from './types-file';

/** Which pages are served, and what the document is made from. */
export interface OpenApiPagesOptions {
  /** The application's folder, with its package.json and its generated types. */
  directory: string;
  /** The document's title. */
  name: string;
  /** Whether /openapi.json is served. */
  serve: boolean;
  /** Whether /docs is served. */
  docs: boolean;
  version: OpenApiVersion;
  /** Hears why generated types are not used. */
  logger?: Pick<Logger, 'warn'>;
}

type Page = (context: Context) => void | Promise<void>;

/** Serves /openapi.json and /docs, and passes other requests on. Throws for a security scheme that is not valid. */
export function openApiPages(registry: Registry, options: OpenApiPagesOptions): Middleware {
  checkSecuritySchemes(registry);
  const pages = new Map<string, Page>();
  if (options.serve || options.docs) {
    const document = documentPage(registry, options);
    if (options.serve) pages.set('/openapi.json', document);
    if (options.docs) {
      let viewer: Buffer | undefined;
      pages.set('/docs', (context) => sendHtml(context, docsPage(options.name)));
      pages.set('/docs/', (context) => context.redirect('../docs'));
      pages.set('/docs/oauth', (context) => sendHtml(context, oauthPage()));
      pages.set('/docs/viewer.js', async (context) => send(context, 'js', (viewer ??= await readViewer())));
      pages.set('/docs/openapi.json', document);
    }
  }

  return async (context, next) => {
    const page = context.method === 'GET' || context.method === 'HEAD' ? pages.get(context.path) : undefined;
    await (page ? page(context) : next());
  };
}

function documentPage(registry: Registry, options: OpenApiPagesOptions): Page {
  // Read at launch: by the first request, the folder may hold a newer build than the one that runs.
  const { types, problem } = loadTypes(options.directory);
  if (problem) {
    options.logger?.warn(
      `The OpenAPI document lacks its types, because ${problem}. Run "holdfast openapi" after the build.`,
    );
  }
  let document: object | undefined;
  return (context) => {
    document ??= describeApplication(buildRouteTable(registry), { ...options, types });
    const url = mountPathOf(context);
    send(context, 'json', JSON.stringify(url ? { ...document, servers: [{ url }] } : document));
  };
}

/** The prefix that the Koa or Express application in which the server is mounted has taken off the path, if any. */
function mountPathOf({ req, originalUrl, path }: Context): string {
  const [fullPath = ''] = ((req as { originalUrl?: string }).originalUrl ?? originalUrl).split('?');
  return /^\/(?!\/)/.test(fullPath) && fullPath.endsWith(path) ? fullPath.slice(0, -path.length) : '';
}

function sendHtml(context: Context, html: string): void {
  context.set('Content-Security-Policy', CONTENT_SECURITY_POLICY);
  send(context, 'html', html);
}

function send(context: Context, type: string, body: string | Buffer): void {
  context.set('X-Content-Type-Options', 'nosniff');
  context.type = type;
  context.body = body;
}
