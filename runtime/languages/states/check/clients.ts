import { sdkActionOf } from '../../../commands/services.ts';
import { parseStatesArn } from '../../../commands/state-machine-arns.ts';
import type { Surroundings } from '../../language.ts';
import type { Report } from '../compile/report.ts';
import type { Node } from '../compile/document.ts';
import type { Program, State, TaskState } from '../program.ts';

/** Names each client of the AWS SDK that is needed and not installed, once. */
export function checkClients({ states }: Program, surroundings: Surroundings, report: Report): void {
  const seen = new Set<string>();
  for (const state of states.values()) {
    for (const [service, at] of clientsOf(state, surroundings)) {
      const lack = seen.has(service) ? undefined : surroundings.lackOfClient?.(service);
      seen.add(service);
      if (lack) report.add('warning', at, 'missing-client', lack);
    }
  }
}

function* clientsOf(state: State, surroundings: Surroundings): Generator<[service: string, at: Node]> {
  const storage = state.type === 'Map' ? (state.reader?.parameters ?? state.writer?.parameters) : undefined;
  if (storage) yield ['s3', storage.at];
  if (state.type !== 'Task') return;
  const { kind, name, at } = state.resource;
  if (state.credentials) yield ['sts', state.credentials.at];
  const service = kind === 'service' ? sdkActionOf(name)?.service : undefined;
  if (service && !(service === 'sfn' && staysHere(state, surroundings))) yield [service, at];
  const authType = name === 'apigateway:invoke' ? state.parameters?.at.fields?.get('AuthType') : undefined;
  if (authType && authType.value !== 'NO_AUTH') yield ['sts', authType];
}

function staysHere({ parameters, credentials }: TaskState, surroundings: Surroundings): boolean {
  const arn = parameters?.at.fields?.get('StateMachineArn')?.value;
  const machine = typeof arn === 'string' && !credentials ? parseStatesArn(arn) : undefined;
  return machine !== undefined && surroundings.hasDefinition(machine.name);
}
