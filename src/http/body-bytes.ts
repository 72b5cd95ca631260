import type { IncomingMessage } from 'node:http';
import type { Context, Middleware } from 'koa';
import { DBOSResponseError } from '../errors';
import { load } from '../support/libraries';

/** Prepares the reading of a body's bytes: decompressed, and no more than `limit`. Each failure is the client's. */
export function createByteReader(limit: number): (ctx: Context) => Promise<Buffer> {
  let library: Middleware | undefined;

  async function inflateAndCount(ctx: Context): Promise<Buffer> {
    library ??= binaryParser(limit);
    const { req, request } = ctx;
    // The library does not notice when a client breaks off a compressed body.
    const abort = new Promise((_, reject) => req.once('close', () => req.complete || reject(cutOff())));
    try {
      await Promise.race([library(ctx, () => Promise.resolve()), abort]);
    } catch (error) {
      throw explain(error, JSON.stringify(ctx.get('Content-Encoding')), limit);
    }
    const binary = request.body;
    request.body = undefined;
    if (typeof binary === 'string') return Buffer.from(binary, 'latin1');
    throw new DBOSResponseError('The Content-Type is not well formed.', 415);
  }

  return (ctx) => {
    const { req } = ctx;
    const length = req.headers['content-length'];
    if (Number(length) > limit) return Promise.reject(tooLarge(limit));
    if (req.destroyed) return Promise.reject(cutOff());
    // Node itself holds a body to its announced length, so the usual one needs only collecting, which is much faster.
    return length !== undefined && req.headers['content-encoding'] === undefined ? collect(req) : inflateAndCount(ctx);
  };
}

/** The library's decoding would ignore the charset and lose the bytes. In "binary" text, each character is one byte. */
function binaryParser(limit: number): Middleware {
  return load.bodyParser().bodyParser({
    enableTypes: ['text'],
    extendTypes: { text: ['application/*'] },
    parsedMethods: ['POST', 'PUT', 'PATCH', 'DELETE'],
    encoding: 'binary',
    textLimit: `${limit}b`,
  });
}

function collect(req: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    req.on('data', (chunk: Buffer) => chunks.push(chunk));
    req.on('end', () => resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)));
    req.on('close', () => req.readableEnded || reject(cutOff()));
  });
}

function tooLarge(limit: number): DBOSResponseError {
  return new DBOSResponseError(`The body is larger than the limit of ${limit} bytes.`, 413);
}

function cutOff(): DBOSResponseError {
  return new DBOSResponseError('The body ended before all of it had arrived.', 400);
}

function explain(error: unknown, encoding: string, limit: number): DBOSResponseError {
  const { status } = error as { status?: number };
  if (status === 413) return tooLarge(limit);
  if (status === 415) {
    return new DBOSResponseError(`The Content-Encoding ${encoding} is not supported. Use gzip, deflate or br.`, 415);
  }
  return status ? cutOff() : new DBOSResponseError(`The body is not valid for its Content-Encoding ${encoding}.`, 400);
}
