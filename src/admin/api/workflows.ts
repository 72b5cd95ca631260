import type Router from '@koa/router';
import { is, type OptionRule } from '../../decorators/config-checks';
import { checkName, checkOptions, isName, NAME } from '../../runtime/arguments';
import type { Source } from '../management';
import { repair, type RepairOptions } from '../repairs';
import { findWorkflows, inspectWorkflow } from '../views/workflows';
import { readBody, readCount, readFilter } from './requests';

const STEPS_PER_PAGE = 200;
const MOST_RELATIVES = 20;
const PAYLOAD_ROOM = 20_000;

const IDS: OptionRule = [
  'a list of up to 1000 workflow IDs',
  (value) => Array.isArray(value) && value.length <= 1000 && value.every((id) => isName(id)),
];
const OPTIONS = {
  cancel: { children: is.flag },
  resume: { queueName: NAME },
  fork: { skipForked: is.flag, startStep: is.wholeFrom(0), applicationVersion: NAME, queueName: NAME },
};

/** Adds the routes that find and repair workflows. IDs are in queries and bodies, as a path cannot hold `..`. */
export function addWorkflowRoutes(router: Router, source: Source): void {
  router.get('/workflows', async (ctx) => {
    const filter = readFilter(ctx);
    const found = await findWorkflows(source, { ...filter, limit: filter.limit + 1 });
    ctx.body = { workflows: found.slice(0, filter.limit), more: found.length > filter.limit };
  });

  router.get('/workflow', async (ctx) => {
    const id = checkName('id', ctx.query.id);
    const page = { offset: readCount(ctx, 'offset', 0), limit: STEPS_PER_PAGE + 1 };
    const { workflow, readSteps } = await inspectWorkflow(source, id, PAYLOAD_ROOM);
    const [steps, children, forks] = await Promise.all([
      readSteps(page),
      findWorkflows(source, { parentWorkflowID: id, limit: MOST_RELATIVES }),
      workflow.wasForkedFrom ? findWorkflows(source, { forkedFrom: id, limit: MOST_RELATIVES }) : [],
    ]);
    const nextOffset = steps.length > STEPS_PER_PAGE ? page.offset + STEPS_PER_PAGE : undefined;
    ctx.body = { workflow, steps: steps.slice(0, STEPS_PER_PAGE), nextOffset, children, forks };
  });

  for (const action of ['cancel', 'resume', 'fork'] as const) {
    router.post(`/workflows/${action}`, async (ctx) => {
      const { workflowIDs, ...options } = await readBody<RepairOptions & { workflowIDs: string[] }>(ctx);
      checkOptions(action, { workflowIDs: workflowIDs ?? null, ...options }, { workflowIDs: IDS, ...OPTIONS[action] });
      ctx.body = { results: await repair(source.management, action, workflowIDs, options) };
    });
  }
}
