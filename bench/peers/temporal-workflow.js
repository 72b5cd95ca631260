const { proxyActivities } = require('@temporalio/workflow');

// Not local activities: those are recorded together at the end, so a crash repeats steps that had finished.
const { increment } = proxyActivities({ startToCloseTimeout: '1 minute' });

exports.threeSteps = async (n) => increment(await increment(await increment(n)));
