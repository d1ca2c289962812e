import type { Diagnostic } from '../../../base/diagnostics.ts';
import type { Surroundings } from '../../language.ts';
import { Report } from '../compile/report.ts';
import type { Program, State } from '../program.ts';
import { checkClients } from './clients.ts';
import { Findings } from './findings.ts';
import { Flow } from './flow.ts';
import type { Callee } from './inputs.ts';

export function check(program: Program, surroundings: Surroundings): Diagnostic[] {
  const report = new Report(program.source);
  const actions = new Map<State, Callee>();
  for (const state of program.states.values()) {
    if (state.type !== 'Task') continue;
    const { kind, name, at } = state.resource;
    if (kind === 'run' && name !== program.source.name && !surroundings.hasDefinition(name)) {
      report.error(
        at,
        'unknown-definition',
        `There is no definition "${name}". Install it first, or together with this one.`,
      );
    }
    const input =
      kind === 'run' && (name === program.source.name ? program.inputs : surroundings.inputsOfDefinition?.(name));
    if (input) actions.set(state, { className: name, input });
    if (kind !== 'action') continue;
    const action = surroundings.findAction(name);
    if (typeof action === 'string') {
      report.error(at, 'unknown-action', action);
      continue;
    }
    actions.set(state, action);
    const reason = state.agent ? undefined : surroundings.whyOnAgent?.(name);
    if (reason) report.add('warning', at, 'needs-program', `${reason} Give this Task an Agent.`);
    if (action.deprecated !== undefined) {
      report.add('warning', at, 'deprecated', `${action.className} is deprecated. ${action.deprecated}`.trim());
    }
  }

  checkClients(program, surroundings, report);
  const findings = new Findings();
  new Flow(actions, findings).followRun(program.root, program.inputs);
  findings.reportTo(report);
  return report.diagnostics();
}
