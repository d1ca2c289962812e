import { isObject, type Json } from '../../base/json.ts';
import * as names from '../../commands/agents.ts';
import type { ActionInvocation } from '../../commands/basic.ts';
import type { CommandScope, Dispatch, Handler } from '../../driver/handler.ts';
import type { Command } from '../../driver/interpreter.ts';
import type { ActionHost } from '../../hosts/host.ts';
import type { Broker } from './broker.ts';
import type { AgentCommands } from './commands.ts';
import { merge } from './merging.ts';

const ON_AGENTS = [names.FILE_READ, names.FILE_WRITE, names.FILE_LIST, names.FILE_MEASURE, names.FILE_TRANSFER];

let code: Promise<typeof import('./commands.ts')> | undefined;
export const loadAgentCommands = () => (code ??= import('./commands.ts'));

/** The handlers, and the host of actions that are sent to agents. Their code is loaded when a run first needs it. */
export function agentHandlers(broker: Broker, home: ActionHost): { handlers: Handler[]; host: ActionHost } {
  let loading: Promise<AgentCommands> | undefined;
  const load = () => (loading ??= loadAgentCommands().then(({ AgentCommands }) => new AgentCommands(broker)));
  const handle = async (dispatch: Dispatch) => (await load()).handle(dispatch);
  const cancel = async (dispatch: Dispatch) => (await load()).agentTasks.cancel(dispatch);

  async function prepare(command: Command, { namespace }: CommandScope): Promise<Command> {
    const { input } = command;
    if (!isObject(input) || !isObject(input.env)) return command;
    const isSecret = (name: string, value: Json) =>
      (isObject(value) && '$secret' in value) || (Array.isArray(input.secretEnv) && input.secretEnv.includes(name));
    const entries = Object.entries(input.env);
    if (!entries.some((entry) => isSecret(...entry))) return command;
    const seal = await broker.sealer.sealerFor(namespace);
    const env = Object.fromEntries(entries.map(([name, value]) => [name, isSecret(name, value) ? seal(value) : value]));
    return { ...command, input: { ...input, env } };
  }

  const host: ActionHost = {
    validate: (assignment) => home.validate(assignment),
    cancel,
    async execute(assignment, dispatch) {
      const { agent = '', waitMs, lostAfterMs } = dispatch.command.input as ActionInvocation;
      if (broker.local && agent.toLowerCase() === names.LOCAL_AGENT) return home.execute(assignment, dispatch);
      const request = { agent, waitMs, lostAfterMs, stage: assignment.call.attempt };
      const progress = await (
        await load()
      ).agentTasks.advance(dispatch, { ...request, work: { kind: 'action', assignment } });
      return 'checkAt' in progress ? progress : merge(progress);
    },
  };
  const handlers = [
    { name: names.JOB_RUN, prepare, handle, cancel },
    ...ON_AGENTS.map((name) => ({ name, handle, cancel })),
    ...[names.REPORT_READ, names.AGENT_LIST].map((name) => ({ name, handle })),
  ];
  return { handlers, host };
}
