import { backOffMs, type BackOff } from '../base/back-off.ts';
import { sleep } from '../base/clock.ts';
import { statesArn, type Account } from '../commands/state-machine-arns.ts';
import { demandTarget } from '../features/common/principal.ts';
import { Activities, type Activity } from '../features/state-machines/activities.ts';
import { checkName, refusal } from '../features/state-machines/errors.ts';
import { ENCRYPTION } from './machines.ts';
import { ARN, arnIn, dateOf, NAME, operation, withAudit, type Call } from './operation.ts';
import { pageOf, PAGING } from './paging.ts';
import { TAGS, withTags } from './tags.ts';

/** AWS waits a minute. Clients that give up after just that long would see a timeout. */
const POLL_SECONDS = 55;
const POLLS: BackOff = { firstMs: 50, longestMs: 1000, factor: 1.5 };

const listed = (account: Account, { name, createdAt }: Activity) => ({
  activityArn: statesArn(account, 'activity', name),
  name,
  creationDate: dateOf(createdAt),
});

async function readActivity(call: Call, text: string) {
  const arn = arnIn(call, text, 'activity');
  const activity = await new Activities(call.context).find(arn.name);
  if (activity) return { arn, activity };
  throw refusal('ActivityDoesNotExist', text, 'not_found');
}

export const activityOperations = {
  CreateActivity: operation(
    'author',
    { name: NAME, tags: TAGS.default([]), encryptionConfiguration: ENCRYPTION },
    async (call, { name, tags, encryptionConfiguration }) => {
      checkName(name);
      demandTarget(call.principal, name);
      const createdAt = call.context.clock.now();
      const fresh: Activity = { format: 1, name, createdAt, tags: withTags([], tags), encryptionConfiguration };
      const activity = await withAudit(call, name, () =>
        new Activities(call.context).change(name, (known) => known ?? fresh),
      );
      const { activityArn, creationDate } = listed(call.account, activity);
      return { activityArn, creationDate };
    },
  ),

  DeleteActivity: operation('author', { activityArn: ARN }, async (call, { activityArn }) => {
    const { name } = arnIn(call, activityArn, 'activity');
    await withAudit(call, name, () => new Activities(call.context).remove(name));
  }),

  DescribeActivity: operation('viewer', { activityArn: ARN }, async (call, { activityArn }) => {
    const { arn, activity } = await readActivity(call, activityArn);
    const { encryptionConfiguration = { type: 'AWS_OWNED_KEY' } } = activity;
    return { ...listed(arn, activity), encryptionConfiguration };
  }),

  ListActivities: operation('viewer', PAGING, async ({ context, principal, account }, request) => {
    const visible = (await new Activities(context).all()).filter(
      ({ name }) => principal.targets?.includes(name) ?? true,
    );
    const { page, nextToken } = pageOf(visible, request, ({ name }) => name);
    return { activities: page.map((activity) => listed(account, activity)), nextToken };
  }),

  GetActivityTask: operation('operator', { activityArn: ARN, workerName: NAME.optional() }, async (call, request) => {
    const { context, signal, maxWaitSeconds = POLL_SECONDS } = call;
    const { name } = (await readActivity(call, request.activityArn)).activity;
    const deadline = context.clock.monotonic() + 1000 * Math.min(maxWaitSeconds, POLL_SECONDS);
    for (let polls = 0; !signal.aborted && context.clock.monotonic() < deadline; polls++) {
      const task = await new Activities(context).take(name, request.workerName);
      if (task) return { taskToken: task.token, input: JSON.stringify(task.input) };
      await sleep(context.clock, backOffMs(POLLS, polls), signal);
    }
    return {};
  }),
};
