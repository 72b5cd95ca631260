import { DBOSResponseError, GetApi, HandlerContext } from 'holdfast';
import { useServer } from './server';

class Routes {
  @GetApi('/defaults')
  static async defaults(_ctx: HandlerContext, limit = -1, dryRun = true) {
    return { limit, dryRun };
  }

  @GetApi('/status')
  static async status(ctx: HandlerContext, id: string) {
    return ctx.retrieveWorkflow(id).getStatus();
  }

  @GetApi('/broken')
  static async broken(_ctx: HandlerContext) {
    throw new DBOSResponseError('an inside matter');
  }
}

const server = useServer([Routes]);

test('a literal default gives a parameter without an annotation its type', async () => {
  expect((await server.get('/defaults?limit=5&dryRun=false')).body).toEqual({ limit: 5, dryRun: false });
  expect((await server.get('/defaults?limit=many')).status).toBe(400);
});

test('text that cannot be a workflow ID is a 400 when a handler passes it on', async () => {
  expect((await server.get(`/status?id=${'x'.repeat(1001)}`)).body).toMatchObject({
    status: 400,
    message: expect.stringContaining('1 to 1000 bytes'),
  });
});

test('a 500 reveals only the request ID, whatever threw it', async () => {
  expect((await server.get('/broken')).body).toEqual({
    status: 500,
    message: 'Internal Server Error',
    details: { requestID: expect.any(String) },
  });
});
