import type { Diagnostic } from '../../../base/diagnostics.ts';
import { didYouMean } from '../../../base/suggest.ts';
import type { Source } from '../../../driver/interpreter.ts';
import { DURATION, oneOf, TEXT } from '../expressions/settings.ts';
import { assignmentsOf, exitsOf, machinesOf, type Exit, type Machine, type Program, type State } from '../program.ts';
import { DocumentError, isYaml, parseDocument, type Node } from './document.ts';
import { Fields } from './fields.ts';
import { compileInputs } from './inputs.ts';
import { attachMocks } from './mocks.ts';
import { nameOf, placeholderIn, Report } from './report.ts';
import { StateFields } from './state-fields.ts';
import { compileState } from './states.ts';
import { keepTextsOfStates } from './typed-texts.ts';

const LONGEST_STATE_NAME = 80;
const QUERY_LANGUAGE = oneOf('JSONPath', 'JSONata');

/** What all the machines of one definition share. */
interface Definition {
  report: Report;
  isJsonata: boolean;
  states: Map<string, State>;
  names: Set<string>;
}

export function compile(source: Source): { program?: Program; diagnostics: Diagnostic[] } {
  const report = new Report(source);
  let program: Program | undefined;
  try {
    const document = parseDocument(source.file, source.text);
    if (isYaml(source.file)) keepTextsOfStates(document);
    program = compileDocument(document, source, report);
    if (program) attachMocks(program, source, report);
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    report.error({ value: null, offset: error.offset }, 'syntax', error.message);
  }
  const diagnostics = report.diagnostics();
  return diagnostics.some(({ severity }) => severity === 'error') ? { diagnostics } : { program, diagnostics };
}

function compileDocument(document: Node, source: Source, report: Report): Program | undefined {
  const fields = new Fields(document, 'the definition', report);
  const language = fields.value('QueryLanguage', QUERY_LANGUAGE);
  // Read in the wrong language, every state would seem wrong too.
  const written = fields.get('QueryLanguage');
  if (written && !language && !placeholderIn(written)) return undefined;
  const isJsonata = language === 'JSONata';
  const timeoutSeconds = fields.value('TimeoutSeconds', DURATION);
  fields.value('Version', TEXT);
  const declared = fields.get('Inputs');
  const inputs = declared && compileInputs(declared, report);

  const states = new Map<string, State>();
  const root = compileMachine(fields, { report, isJsonata, states, names: new Set() });
  checkScopes(root, new Set(), report);
  reportPlaceholders(document, report);
  return { source, document, root, states, timeoutSeconds, inputs };
}

function compileMachine(fields: Fields, definition: Definition): Machine {
  const { report } = definition;
  const start = fields.require('StartAt');
  const startAt = start && fields.read('StartAt', start, TEXT);
  const all = fields.require('States');
  const nodes = (all && new Fields(all, `the States of ${fields.what}`, report).node.fields) ?? new Map<string, Node>();
  fields.finish();

  const machine: Machine = { startAt: startAt ?? '', states: new Map() };
  const targets = start && startAt !== undefined && all?.fields ? [start] : [];
  for (const [name, node] of nodes) {
    checkName(name, node, definition);
    const stateFields = new StateFields(node, `the state "${name}"`, report, definition.isJsonata, targets);
    chooseQueryLanguage(stateFields);
    const state = compileState(name, stateFields, (inner) => compileMachine(inner, definition));
    if (!state) continue;
    machine.states.set(name, state);
    definition.states.set(name, state);
  }

  const strays = targets.filter(({ value }) => typeof value === 'string' && !nodes.has(value));
  const lookalikes = new Set(strays.length > 0 ? [...nodes.keys()].map((known) => known.normalize()) : []);
  for (const stray of strays) {
    const name = TEXT.read(stray.value) ?? '';
    const advice = lookalikes.has(name.normalize())
      ? ' One looks the same, and has its accents encoded differently. Copy its name here.'
      : didYouMean(name, nodes.keys()) || ' A state can only lead to one in the same States object.';
    report.error(stray, 'unknown-state', `There is no state "${name}" in ${fields.what}.${advice}`);
  }
  // With a broken link, what is reachable says nothing new.
  if (strays.length === 0 && machine.states.size === nodes.size && machine.states.has(machine.startAt)) {
    checkReach(machine, fields);
  }
  return machine;
}

function checkName(name: string, node: Node, { names, report }: Definition): void {
  if (names.has(name)) {
    report.error(
      nameOf(node),
      'duplicate-state',
      `Two states are named "${name}". Names are unique across all branches, so rename one.`,
    );
  }
  if (name === '' || Array.from(name).length > LONGEST_STATE_NAME) {
    report.error(nameOf(node), 'invalid-name', `A state's name must have 1 to ${LONGEST_STATE_NAME} characters.`);
  }
  names.add(name);
}

function chooseQueryLanguage(fields: StateFields): void {
  const node = fields.get('QueryLanguage');
  const language = fields.value('QueryLanguage', QUERY_LANGUAGE);
  if (node && language === 'JSONPath' && fields.isJsonata) {
    fields.report.add(
      'warning',
      node,
      'wrong-query-language',
      'Step Functions refuses a JSONPath state in a JSONata definition. Set QueryLanguage on each JSONata state instead.',
    );
  }
  if (language) fields.isJsonata = language === 'JSONata';
}

function checkReach({ startAt, states }: Machine, { node, what, report }: Fields): void {
  const reached = new Set([startAt]);
  let canEnd = false;
  for (const name of reached) {
    const state = states.get(name);
    const exits = state ? exitsOf(state) : [];
    canEnd ||= exits.length === 0 || exits.some(({ next }) => next === undefined);
    for (const { next } of exits) if (next !== undefined) reached.add(next);
  }
  for (const { name, at } of states.values()) {
    if (!reached.has(name))
      report.error(nameOf(at), 'unreachable-state', `Nothing leads to the state "${name}". Link it or remove it.`);
  }
  if (!canEnd) {
    report.error(
      nameOf(node),
      'no-end',
      `No path through ${what} ends. Lead one to "End": true, or to a Succeed or Fail state.`,
    );
  }
}

function checkScopes(machine: Machine, outer: ReadonlySet<string>, report: Report): void {
  const states = [...machine.states.values()];
  const exits = states.flatMap(exitsOf).filter(({ assign }) => assign);
  for (const [name, at] of exits.flatMap(assignmentsOf)) {
    if (!outer.has(name)) continue;
    report.error(
      nameOf(at),
      'outer-variable',
      `$${name} belongs to an outer scope, which a branch or iteration can only read. Use another name.`,
    );
  }
  for (const state of states.filter((it) => machinesOf(it).length > 0)) {
    // Step Functions lets branches use the names that only the state's own catchers assign.
    const catchers: Exit[] = 'catchers' in state ? state.catchers : [];
    const others = exits.filter((exit) => !catchers.includes(exit)).flatMap(assignmentsOf);
    const visible = new Set([...outer, ...others.map(([name]) => name)]);
    const isOwnExecution = state.type === 'Map' && state.distributed;
    for (const inner of machinesOf(state)) checkScopes(inner, isOwnExecution ? new Set() : visible, report);
  }
}

function reportPlaceholders(node: Node, report: Report, field?: string): void {
  const placeholder = placeholderIn(node);
  if (placeholder) {
    const remedy = `Fill it in with --set ${placeholder.slice(2, -1)}=VALUE.`;
    if (field === 'Resource' || report.needsValue(node))
      report.add('unsupported', node, 'placeholder', `${placeholder} has no value, and cannot work without. ${remedy}`);
    else report.add('warning', node, 'placeholder', `${placeholder} has no value, and stays as it is. ${remedy}`);
  }
  for (const item of node.items ?? []) reportPlaceholders(item, report);
  for (const [name, inner] of node.fields ?? []) if (name !== 'Comment') reportPlaceholders(inner, report, name);
}
