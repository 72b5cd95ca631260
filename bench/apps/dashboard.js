// An application with an admin port, whose queues are paused so that a backlog stays.
const { serve } = require('../lib/child');
const { launch, sdk } = require('../lib/engine');

for (const name of ['placeOrder', 'sendReceipt', 'refund']) sdk.DBOS.registerWorkflow(async () => {}, { name });

serve({
  async launch(port) {
    await launch({ admin: { port } });
    for (const name of ['orders', 'emails', 'exports']) await sdk.DBOS.registerQueue(name, { concurrency: 0 });
  },
});
