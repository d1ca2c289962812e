import type { Diagnostic } from '../../base/diagnostics.ts';
import { PackrunError } from '../../base/errors.ts';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import type { Source } from '../../driver/interpreter.ts';
import type { Schema } from '../../packs/manifest.ts';
import { bind } from './bind.ts';
import { compile } from './compile/definition.ts';
import type { Node } from './compile/document.ts';
import { nameOf, Report } from './compile/report.ts';
import { TOKEN_SUFFIX } from './compile/task.ts';
import type { Term } from './expressions/call-syntax.ts';
import { boundNames } from './expressions/jsonata-tree.ts';
import type { Template } from './expressions/templates.ts';
import { machinesOf, templatesOf, variablesOf, type Machine, type State, type TaskState } from './program.ts';

/** The pack function that holds an action. */
export interface NativeAction {
  functionArn: string;
  className: string;
  input: Schema;
}

/** What packrun only warns of, and Step Functions refuses. */
const REFUSED_ON_AWS = ['wrong-query-language', 'invalid-variable', 'idle-heartbeat', 'invalid-integration'];

/**
 * Turns a definition into one for AWS Step Functions, whose `packrun:action:` Tasks call the pack functions. Throws a
 * `PackrunError` that lists every part which is wrong, or which only packrun can run.
 */
export function toNativeDefinition(source: Source, findAction: (name: string) => NativeAction | undefined): JsonObject {
  const { program, diagnostics } = compile(source);
  const refusals = diagnostics.filter(({ severity, code }) => severity === 'error' || REFUSED_ON_AWS.includes(code));
  if (!program) throw refusal(source, refusals);

  bind(program, findAction);
  const report = new Report(source);
  const inputs = program.document.fields?.get('Inputs');
  if (inputs)
    report.error(nameOf(inputs), 'not-standard', 'Step Functions neither checks nor fills in Inputs. Remove them.');
  const variables = variablesOf(program.states.values());
  const calls = new Map<Node, JsonObject>();
  for (const state of program.states.values()) {
    for (const [at, message] of extensionsIn(state, variables)) report.error(at, 'not-standard', message);
    if (state.type !== 'Task' || state.resource.kind !== 'action') continue;
    const action = findAction(state.resource.name);
    if (action) calls.set(state.at, callOf(state, action));
    else report.error(state.resource.at, 'unknown-action', `No deployed pack has an action "${state.resource.name}".`);
  }
  refusals.push(...report.diagnostics());
  if (refusals.length > 0) throw refusal(source, refusals);
  return rewrite(program.document, calls) as JsonObject;
}

function refusal({ name }: Source, found: Diagnostic[]): PackrunError {
  const lines = found.map(({ file, line, column, message }) => `\n  ${file}:${line}:${column}: ${message}`);
  return new PackrunError('invalid', `"${name}" cannot become a Step Functions state machine:${lines.join('')}`);
}

/**
 * A Task whose resource is a function's ARN has the function's answer as its whole result, and so does one that waits
 * for a token. Whatever processes the result can therefore stay as it is.
 */
function callOf({ resource, parameters, isJsonata }: TaskState, { functionArn, className }: NativeAction): JsonObject {
  const wholeInput: JsonObject = isJsonata ? { input: '{% $states.input %}' } : { 'input.$': '$' };
  const event = { packrunAction: className, ...(parameters ? { input: parameters.at.value } : wholeInput) };
  const field = isJsonata ? 'Arguments' : 'Parameters';
  if (!resource.waitsForToken) return { Resource: functionArn, [field]: event };
  const partition = /^arn:([^:]+):/.exec(functionArn)?.[1] ?? 'aws';
  return {
    Resource: `arn:${partition}:states:::lambda:invoke${TOKEN_SUFFIX}`,
    [field]: { FunctionName: functionArn, Payload: event },
  };
}

function rewrite(node: Node, calls: ReadonlyMap<Node, JsonObject>): Json {
  if (isObject(node.value) && calls.has(node)) return { ...node.value, ...calls.get(node) };
  if (node.items) return node.items.map((item) => rewrite(item, calls));
  return node.fields
    ? Object.fromEntries([...node.fields].map(([name, field]) => [name, rewrite(field, calls)]))
    : node.value;
}

function* extensionsIn(state: State, variables: ReadonlySet<string>): Generator<[Node, string]> {
  const field = (name: string) => nameOf(state.at.fields?.get(name) ?? state.at);
  if (state.type === 'Task') {
    const { kind, at, waitsForToken } = state.resource;
    if (kind === 'run' || kind === 'signal') yield [at, `Step Functions has no packrun:${kind}: resource.`];
    if (state.agent) yield [field(state.agent.field), 'Step Functions cannot reach an agent.'];
    if (kind === 'command') yield [at, `Step Functions has no resource ${JSON.stringify(at.value)}.`];
    if (kind === 'action' && state.heartbeatSeconds && !waitsForToken) {
      yield [
        field(state.heartbeatSeconds.field),
        "An action's heartbeats do not reach Step Functions. Use TimeoutSeconds.",
      ];
    }
  }
  if (state.type === 'Map' && !state.distributed) {
    for (const name of [
      state.batcher && 'ItemBatcher',
      state.reader && 'ItemReader',
      state.writer && 'ResultWriter',
      state.toleratedCount?.field,
      state.toleratedPercentage?.field,
    ]) {
      if (name) yield [field(name), `Step Functions allows ${name} only in a Map whose Mode is DISTRIBUTED.`];
    }
  }
  if (state.type === 'Map' && state.distributed) yield* outerVariablesIn(state.processor, variables);
  if ('catchers' in state && [...state.retriers, ...state.catchers].some(({ errors }) => errors.some(isDriversError))) {
    yield [nameOf(state.at), `"${state.name}" handles an error that only packrun raises.`];
  }
  for (const { at, term } of termsOf(state)) {
    const deep = term.kind === 'call' && term.name === 'States.JsonMerge' ? term.args[2] : undefined;
    if (deep?.kind === 'literal' && deep.value === true) yield [at, 'Step Functions has no deep States.JsonMerge.'];
  }
}

/** A pack function raises these itself, under Step Functions too. */
function isDriversError(name: string): boolean {
  return name.startsWith('Packrun.') && !/^Packrun\.(InvalidInput|InvalidOutput|MissingService)$/.test(name);
}

function statesIn({ states }: Machine): State[] {
  return [...states.values()].flatMap((state) => [state, ...machinesOf(state).flatMap(statesIn)]);
}

function* outerVariablesIn(processor: Machine, all: ReadonlySet<string>): Generator<[Node, string]> {
  const states = statesIn(processor);
  const own = variablesOf(states);
  for (const { at, term } of states.flatMap(termsOf)) {
    const names =
      term.kind === 'path'
        ? [term.path.variable]
        : term.kind === 'query'
          ? term.query.variables.filter((name) => !boundNames(term.query.nodes).has(name))
          : [];
    for (const name of names) {
      if (name === undefined || own.has(name) || !all.has(name)) continue;
      yield [
        at,
        `In Step Functions, a distributed Map cannot read the outer variable $${name}. Pass it through ItemSelector.`,
      ];
    }
  }
}

/** Every part of every expression of a state. */
function termsOf(state: State): { at: Node; term: Term | Template }[] {
  const terms: { at: Node; term: Term | Template }[] = templatesOf(state).map((term) => ({ at: term.at, term }));
  for (const { at, term } of terms) {
    const parts =
      term.kind === 'object' ? term.fields.map(([, part]) => part) : term.kind === 'array' ? term.items : [];
    for (const part of parts) terms.push({ at: part.at, term: part });
    for (const argument of term.kind === 'call' ? term.args : []) terms.push({ at, term: argument });
  }
  return terms;
}
