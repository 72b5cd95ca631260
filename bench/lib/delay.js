const { Client } = require('pg');
const { withChild } = require('./child');
const { median } = require('./measure');

/** The median time of an empty statement, in milliseconds. */
async function roundTrip(url) {
  const client = new Client(url);
  await client.connect();
  const times = [];
  while (times.length < 200) {
    const start = performance.now();
    await client.query('');
    times.push(performance.now() - start);
  }
  await client.end();
  return median(times);
}

/** Gives `use` a view of `postgres` whose round trips take `ms` longer, and the added time as it was measured. */
function withDelay(postgres, ms, use) {
  return withChild(require.resolve('./delay-proxy'), {}, async (call) => {
    const { hostname, port } = new URL(postgres.url);
    const host = `127.0.0.1:${await call('listen', hostname, Number(port || 5432))}`;
    const delayed = (url) => Object.assign(new URL(url), { host }).href;
    const addedWhenHolding = async (holdMs) => {
      await call('holdFor', holdMs);
      return (await roundTrip(delayed(postgres.url))) - (await roundTrip(postgres.url));
    };
    // The way through the proxy takes time of its own, which counts toward the delay.
    const overhead = (await addedWhenHolding(ms)) - ms;
    const added = await addedWhenHolding(Math.max(0, ms - overhead));
    return use({ withDatabase: (useURL) => postgres.withDatabase((url) => useURL(delayed(url))) }, added);
  });
}

module.exports = { withDelay };
