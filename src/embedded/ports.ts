import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';

/** A loopback port that is free at this moment: `preferred` if it is, else any. */
export async function freePort(preferred = 0): Promise<number> {
  const probe = createServer((socket) => socket.destroy());
  try {
    await once(probe.listen({ port: preferred, host: '127.0.0.1', exclusive: true }), 'listening');
  } catch (error) {
    if (preferred === 0) throw error;
    return freePort();
  }
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
