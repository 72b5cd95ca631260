const { Agent, request } = require('node:http');

const agent = new Agent({ keepAlive: true, maxFreeSockets: Infinity });

/** Posts JSON to a port on loopback over a kept-alive connection, and gives the JSON of a successful answer. */
async function post(port, path, value) {
  const { status, text } = await new Promise((resolve, reject) => {
    const headers = { 'content-type': 'application/json' };
    request({ agent, host: '127.0.0.1', port, path, method: 'POST', headers }, (response) => {
      let text = '';
      response.setEncoding('utf8').on('error', reject);
      response.on('data', (chunk) => (text += chunk));
      response.on('end', () => resolve({ status: response.statusCode, text }));
    })
      .on('error', reject)
      .end(JSON.stringify(value));
  });
  if (status >= 300) throw new Error(`POST ${path} answered ${status}: ${text}`);
  return JSON.parse(text);
}

module.exports = { post };
