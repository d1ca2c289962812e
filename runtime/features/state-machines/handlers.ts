import { ACTIVITY_OFFER, NO_SUCH_ACTIVITY, type ActivityOffer } from '../../commands/activities.ts';
import type { Handler } from '../../driver/handler.ts';
import type { ContextOf } from '../common/context.ts';
import { Activities, type ActivitiesContext } from './activities.ts';

export function activityHandler(contextOf: ContextOf<ActivitiesContext>): Handler {
  return {
    name: ACTIVITY_OFFER,
    async handle({ namespace, command }) {
      const offer = command.input as ActivityOffer;
      const activities = new Activities(contextOf(namespace));
      if (!(await activities.find(offer.activity))) {
        const message = `The activity "${offer.activity}" does not exist. Create it with CreateActivity.`;
        return { result: { error: { name: NO_SUCH_ACTIVITY, message } } };
      }
      await activities.offer(offer);
      return { until: null };
    },
    cancel: ({ namespace, command }) => new Activities(contextOf(namespace)).withdraw(command.input as ActivityOffer),
  };
}
