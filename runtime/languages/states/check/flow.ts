import type { Schema } from '../../../packs/manifest.ts';
import {
  settingsOf,
  type ChoiceState,
  type Exit,
  type Machine,
  type MapState,
  type ParallelState,
  type State,
  type TaskState,
} from '../program.ts';
import { judge } from './choices.ts';
import type { Findings, Likelihood } from './findings.ts';
import { infer, type Knowledge } from './inference.ts';
import { checkInput, type Callee } from './inputs.ts';
import { bounded, opened, outputsOf, placed, PLAIN, shapeOf, UNKNOWN, type Shape } from './shapes.ts';

/** One path through the definition, up to some state. */
interface Route {
  data: Shape;
  variables: Record<string, Shape>;
  likelihood: Likelihood;
  /** What the Choice states on it have read, where their outcome was not known. */
  guesses: string[];
  via?: string;
}

/** A way on from a state. Without `next`, the machine ends. */
type Step = [next: string | undefined, route: Route];

const TEXT: Shape = { kind: 'string' };
const ERROR_OUTPUT: Shape = { kind: 'object', fields: { Error: TEXT, Cause: TEXT } };
const MOST_ITEMS_FOLLOWED = 8;

/**
 * Follows shapes through a definition as a run does values. Paths are kept apart instead of merged, so whatever is
 * found holds on a real path; where there are too many, some are left out, which can only hide a fault.
 */
export class Flow {
  constructor(
    private readonly actions: ReadonlyMap<State, Callee>,
    private readonly findings: Findings,
  ) {}

  followRun(root: Machine, inputs?: Schema): void {
    this.follow(root, { data: inputs ? shapeOf(inputs) : PLAIN, variables: {}, likelihood: 'certain', guesses: [] });
  }

  /** Gives the machine's output, if all its paths agree on it. */
  private follow({ startAt, states }: Machine, start: Route): Shape {
    const steps: Step[] = [[startAt, start]];
    const seen = new Set<string>();
    const outputs: Shape[] = [];
    for (const [name, route] of steps) {
      const state = name === undefined ? undefined : states.get(name);
      const key = JSON.stringify([name, route.data, route.variables, route.likelihood, route.guesses]);
      if (!state) outputs.push(route.data);
      if (!state || seen.has(key)) continue;
      seen.add(key);
      const findings = this.findings.arrive(state.name, route.likelihood, route.via);
      if (findings)
        steps.push(...this.visit(state, route, { input: route.data, variables: route.variables, findings }));
      else outputs.push(UNKNOWN);
    }
    return common(outputs);
  }

  private visit(state: State, route: Route, known: Knowledge): Step[] {
    const feedsAction = this.actions.has(state);
    const input = infer(state.inputPath, route.data, { ...known, feedsAction });
    for (const setting of settingsOf(state)) infer(setting?.template, input, known);
    switch (state.type) {
      case 'Fail':
        return [];
      case 'Pass':
      case 'Succeed':
        return [leave(state.exit, infer(state.parameters, input, known), route, known)];
      case 'Wait':
        return [leave(state.exit, input, route, known)];
      case 'Choice':
        return choose(state, input, route, known);
      default: {
        const result =
          state.type === 'Task'
            ? this.call(state, input, known)
            : state.type === 'Map'
              ? this.iterate(state, input, route, known)
              : this.branch(state, input, route, known);
        const after = { ...known, result };
        const caught = { ...route, via: `the Catch of "${state.name}"` };
        return [
          leave(state.exit, infer(state.resultSelector, result, after), route, after),
          ...state.catchers.map((catcher) => leave(catcher, ERROR_OUTPUT, caught, known)),
        ];
      }
    }
  }

  private call(state: TaskState, input: Shape, known: Knowledge): Shape {
    const action = this.actions.get(state);
    const given = infer(state.parameters, input, { ...known, feedsAction: action !== undefined });
    if (!action) return UNKNOWN;
    checkInput(action, given, state.parameters?.at ?? state.resource.at, known.findings);
    const { className, output } = action;
    return state.resource.waitsForToken || !output ? UNKNOWN : outputsOf({ className, output });
  }

  private branch(state: ParallelState, input: Shape, route: Route, known: Knowledge): Shape {
    const data = bounded(infer(state.parameters, input, known));
    return {
      kind: 'array',
      items: UNKNOWN,
      elements: state.branches.map((branch) => this.follow(branch, { ...route, data })),
    };
  }

  private iterate(state: MapState, input: Shape, route: Route, known: Knowledge): Shape {
    const list = opened(state.reader ? UNKNOWN : infer(state.items.template, input, known));
    const items = list.kind === 'array' ? (list.elements ?? [list.items]) : [list.kind === 'unknown' ? list : UNKNOWN];
    const outputs = items.slice(0, MOST_ITEMS_FOLLOWED).map((item) => {
      let data = state.itemSelector ? infer(state.itemSelector, input, { ...known, item }) : item;
      if (state.batcher) {
        const { batchInput } = state.batcher;
        const shared: Record<string, Shape> = batchInput ? { BatchInput: infer(batchInput, input, known) } : {};
        data = { kind: 'object', fields: { ...shared, Items: { kind: 'array', items: UNKNOWN } } };
      }
      return this.follow(state.processor, { ...route, data: bounded(data) });
    });
    if (state.writer) return UNKNOWN;
    const isUniform = items.length <= MOST_ITEMS_FOLLOWED && !state.toleratedCount && !state.toleratedPercentage;
    return { kind: 'array', items: isUniform ? common(outputs) : UNKNOWN };
  }
}

function common([first = UNKNOWN, ...rest]: Shape[]): Shape {
  const text = JSON.stringify(first);
  return rest.every((shape) => JSON.stringify(shape) === text) ? first : UNKNOWN;
}

function leave(exit: Exit, result: Shape, route: Route, known: Knowledge): Step {
  const assigned = exit.assign && opened(infer(exit.assign, result, known));
  const added = Object.entries(assigned?.kind === 'object' ? assigned.fields : {});
  const variables = { ...route.variables, ...Object.fromEntries(added.map(([name, shape]) => [name, bounded(shape)])) };
  const merged = exit.resultPath === null ? route.data : placed(route.data, exit.resultPath ?? [], result);
  return [exit.next, { ...route, data: bounded(infer(exit.output, merged, known)), variables }];
}

function choose({ name, rules, exit }: ChoiceState, input: Shape, route: Route, known: Knowledge): Step[] {
  const steps: Step[] = [];
  let current = route;
  const take = (way: Exit) => {
    const via = current === route ? route.via : `"${name}" and then "${way.next}"`;
    steps.push(leave(way, input, { ...current, via }, known));
  };

  for (const rule of rules) {
    // After a rule that may have matched, it takes one more guess that a run reads this one at all.
    const findings = current.likelihood === 'doubtful' && current !== route ? [] : known.findings;
    const { holds, reads, isMurky } = judge(rule, input, { ...known, findings });
    if (holds === undefined) {
      const isTied = isMurky || reads.some((read) => route.guesses.includes(read));
      const likelihood =
        isTied || current.likelihood === 'doubtful'
          ? 'doubtful'
          : route.guesses.length > 0
            ? 'likely'
            : route.likelihood;
      current = { ...current, likelihood, guesses: [...new Set([...current.guesses, ...reads])].sort() };
    }
    if (holds !== false) take(rule);
    if (holds) return steps;
  }
  if (exit) take(exit);
  return steps;
}
