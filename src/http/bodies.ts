import type { IncomingMessage } from 'node:http';
import type { Context, Middleware } from 'koa';
import { DBOSResponseError } from '../errors';
import { createByteReader } from './body-bytes';
import { checkStructure, parseForm, parseJSON } from './body-formats';
import { decodeBody } from './charsets';
import type { HttpSettings } from './settings';

const JSON_TYPE = /^application\/([^;\s]+\+)?json\s*(;|$)/i;
const FORM_TYPE = /^application\/x-www-form-urlencoded\s*(;|$)/i;
const CHARSET = /;\s*charset\s*=\s*"?([^";\s]+)/i;

const RAW_BYTES = Symbol('holdfast.rawBytes');
type BodyNotes = { [RAW_BYTES]?: Buffer };

/** Whether a request announces a body. HTTP/2 need not announce one, so there the type decides. */
export function hasBody({ headers, method, httpVersionMajor }: IncomingMessage): boolean {
  if (method === 'GET' || method === 'HEAD') return false;
  const length = headers['content-length'];
  if (length !== undefined) return Number(length) > 0;
  return headers[httpVersionMajor > 1 ? 'content-type' : 'transfer-encoding'] !== undefined;
}

/** The bytes of the body after decompression, if the default parser read it. */
export function rawBytesOf(ctx: Context): Buffer | undefined {
  return (ctx as BodyNotes)[RAW_BYTES];
}

/** Whether the body's fields are text, which cannot tell a list of one item from that item. */
export function isForm(ctx: Context): boolean {
  return FORM_TYPE.test(ctx.get('Content-Type'));
}

/** Creates the default parser, for JSON and forms. It leaves a body of another type unread for the class's middleware. */
export function createBodyParser({ maxBodyBytes, maxBodyDepth }: HttpSettings): (ctx: Context) => Promise<void> | void {
  const readBytes = createByteReader(maxBodyBytes);

  function parse(ctx: Context, bytes: Buffer, charset: string | undefined, isJSON: boolean): void {
    const { request } = ctx;
    (ctx as BodyNotes)[RAW_BYTES] = bytes;
    const text = (request.rawBody = decodeBody(bytes, charset));
    if (!/\S/.test(text)) return;
    const body = isJSON ? parseJSON(text) : parseForm(text, charset, maxBodyDepth);
    checkStructure(body, maxBodyDepth);
    request.body = body;
  }

  return (ctx) => {
    const { req, request } = ctx;
    if (!hasBody(req)) return;
    if (request.body !== undefined || req.readableDidRead) {
      // The server that Holdfast is mounted in has parsed it already. Express leaves the result on Node's request.
      request.body ??= (req as { body?: object }).body;
      return checkStructure(request.body, maxBodyDepth);
    }
    const type = req.headers['content-type'] ?? '';
    const isJSON = JSON_TYPE.test(type);
    if (!isJSON && !FORM_TYPE.test(type)) return;
    return readBytes(ctx).then((bytes) => parse(ctx, bytes, CHARSET.exec(type)?.[1], isJSON));
  };
}

/** Wraps a `@KoaBodyParser`, so that a body which it cannot read is the client's fault and not a 500. */
export function guardBodyParser(parser: Middleware, { maxBodyDepth }: HttpSettings): Middleware {
  return async (ctx, next) => {
    let parsed = false;
    try {
      await parser(ctx, () => {
        parsed = true;
        checkStructure(ctx.request.body, maxBodyDepth);
        return next();
      });
    } catch (error) {
      if (parsed || !hasBody(ctx.req) || Object(error).expose || error instanceof DBOSResponseError) throw error;
      const status = Object(error).status === 415 ? 415 : 400;
      throw Object.assign(new DBOSResponseError('The body could not be parsed.', status), { cause: error });
    }
  };
}

/** Throws a 415 if nothing has read the request's body. A chunked body that turns out to be empty passes. */
export function refuseUnreadBody({ req }: Context): Promise<void> | void {
  if (!hasBody(req) || req.readableDidRead || req.readableEnded) return;
  const type = req.headers['content-type'];
  const refusal = new DBOSResponseError(
    `${type ? `This route cannot read a body of type ${JSON.stringify(type)}` : 'The body has no Content-Type'}. ` +
      'Send JSON as application/json.',
    415,
  );
  if (req.headers['content-length'] !== undefined) throw refusal;
  return new Promise((resolve, reject) => {
    const refuse = (): void => reject(refusal);
    req.once('data', refuse).once('end', resolve).once('close', refuse);
  });
}
