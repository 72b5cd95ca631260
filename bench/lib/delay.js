const { Client } = require('pg');
const { withChild } = require('./child');
const { percentile } = require('./measure');

/** How many milliseconds longer an empty statement takes at `farURL`, at percentile `p`. The two take turns. */
async function addedTime(nearURL, farURL, p) {
  const [near, far] = [nearURL, farURL].map((url) => ({ client: new Client(url), times: [] }));
  for (const { client } of [near, far]) await client.connect();
  while (far.times.length < 300) {
    for (const { client, times } of [near, far]) {
      const start = performance.now();
      await client.query('');
      times.push(performance.now() - start);
    }
  }
  for (const { client } of [near, far]) await client.end();
  return percentile(far.times, p) - percentile(near.times, p);
}

/** Gives `use` a view of `postgres` whose round trips take `ms` longer, and the added time as it was measured. */
function withDelay(postgres, ms, use) {
  return withChild(require.resolve('./delay-proxy'), {}, async (call) => {
    const { hostname, port } = new URL(postgres.url);
    const host = `127.0.0.1:${await call('listen', hostname, Number(port || 5432))}`;
    const delayed = (url) => Object.assign(new URL(url), { host }).href;
    const addedWhenHolding = async (holdMs, p) => {
      await call('holdFor', holdMs);
      return addedTime(postgres.url, delayed(postgres.url), p);
    };
    // The way through the proxy takes time of its own, which counts toward the delay. Noise only ever adds, so
    // that time is read from the quickest trips.
    const overhead = (await addedWhenHolding(ms, 0.05)) - ms;
    const added = await addedWhenHolding(Math.max(0, ms - overhead), 0.5);
    return use({ withDatabase: (useURL) => postgres.withDatabase((url) => useURL(delayed(url))) }, added);
  });
}

module.exports = { withDelay };
