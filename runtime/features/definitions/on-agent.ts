import { PackrunError } from '../../base/errors.ts';
import { ADDRESS_FORMS, parseAddress } from '../../commands/agent-address.ts';
import { sentAction, type Sending } from '../../languages/sent-action/index.ts';
import type { DefinitionsContext } from './context.ts';
import type { Planned } from './definitions.ts';

/** Turns the plan of an action into one that runs it on an agent, and then perhaps a callback. */
export async function onAgent(
  { namespace, plans }: DefinitionsContext,
  planned: Planned,
  agent: string,
  callback?: { planned: Planned; agent?: string },
): Promise<Planned> {
  if (!parseAddress(agent))
    throw new PackrunError('invalid', `"${agent}" is not an agent's address. Write ${ADDRESS_FORMS}.`);
  const planOf = ({ name, plan, action }: Planned) => {
    if (action) return plans.get(namespace, plan);
    throw new PackrunError(
      'invalid',
      `Only an action can be sent to an agent. "${name}" is a definition, which names its own.`,
    );
  };
  const first = await planOf(planned);
  const second = callback && (await planOf(callback.planned));
  const sending: Sending = {
    action: first.source.text,
    agent,
    callback: second && { action: second.source.text, agent: callback.agent },
  };
  const plan = await plans.put(namespace, {
    ...first,
    language: sentAction.language,
    source: { ...first.source, text: JSON.stringify(sending) },
    actions: { ...first.actions, ...second?.actions },
  });
  // Its own checks run on the agent: here, there may be nothing that can run its code.
  const { pack, action } = planned.action!;
  return { name: planned.name, plan, action: { pack, action: { ...action, checksInput: undefined } } };
}
