const { threeStepCalls } = require('../lib/callers');
const { serve } = require('../lib/child');
const { isHoldfast, launch, sdk } = require('../lib/engine');
const { DBOS_POOL } = require('../lib/contestants');

const { DBOS } = sdk;

const increment = DBOS.registerStep(async (n) => n + 1, { name: 'increment' });
const threeSteps = DBOS.registerWorkflow(async (n) => increment(await increment(await increment(n))), {
  name: 'threeSteps',
});

serve({
  launch: () => launch(isHoldfast ? {} : { systemDatabasePoolSize: DBOS_POOL }),
  ...threeStepCalls(threeSteps),
});
