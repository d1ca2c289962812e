import { isObject, type Json } from '../../../base/json.ts';
import { newTaskToken } from '../../../commands/basic.ts';
import { TRIAL_CELL, type TrialReport, type TrialRequest } from '../../../commands/execution-events.ts';
import { TOO_MANY_FAILURES, type Fault } from '../errors.ts';
import { settle } from '../expressions/settings.ts';
import { resolve } from '../expressions/templates.ts';
import type { Work } from '../expressions/work.ts';
import type { Exit, ForkState, MapState, State, TaskState } from '../program.ts';
import { complete } from '../run/exits.ts';
import { batch, isBatched, selectItem, toleranceOf } from '../run/items.ts';
import type { Trial } from '../run/observers.ts';
import { ROOT, type Origin, type Threads } from '../run/threads.ts';
import { Visit } from '../run/visit.ts';

const JSONATA_FIELDS =
  /^(input|afterArguments|result|variables|afterItem(Selector|Batcher)|maxConcurrency|tolerated.*)$/;

/** What Step Functions shows of a state of each type. */
function isShown(state: State, field: string): boolean {
  if (state.isJsonata ? !JSONATA_FIELDS.test(field) : field === 'afterArguments') return false;
  if (field === 'input' || field === 'variables' || state.type === 'Task') return true;
  if (state.type === 'Map') return field !== 'result' && field !== 'afterParameters';
  if (field.startsWith('afterResult')) return state.type === 'Pass' || state.type === 'Parallel';
  if (state.type !== 'Pass') return field === 'afterInputPath' && state.type !== 'Parallel';
  return (field === 'result') === state.at.fields?.has('Result');
}

/** Takes a run through the one state that TestState asks for. */
export class StateTrial implements Trial {
  readonly retryCount: number;
  readonly context: TrialRequest['context'];

  constructor(
    private readonly threads: Threads,
    private readonly request: TrialRequest,
  ) {
    this.retryCount = request.retryCount ?? 0;
    this.context = request.context;
  }

  begin(): void {
    const { threads, request } = this;
    const thread = threads.get(ROOT);
    threads.assign(ROOT, request.variables ?? {});
    if (this.retryCount > 0) threads.setDoing(ROOT, { retries: [this.retryCount] });
    this.saw(threads.stateOf(thread), { input: thread.input, variables: request.variables ?? {} });
  }

  saw(state: State, values: Record<string, Json>): void {
    const shown = Object.entries(values).filter(([field]) => isShown(state, field));
    this.note({ seen: { ...this.report.seen, ...Object.fromEntries(shown) } });
  }

  mocked(state: State, input: Json): Work<Fault | void> | undefined {
    const { mock } = this.request;
    return mock && 'catchers' in state ? this.standIn(state, input, mock) : undefined;
  }

  retries({ name, message }: Fault, retrier: number, seconds?: number): boolean {
    const errorDetails = retrier < 0 ? undefined : { retryIndex: retrier, retryBackoffIntervalSeconds: seconds };
    this.note({ error: { name, message }, errorDetails });
    if (seconds !== undefined) this.finish({ status: 'RETRIABLE' });
    return seconds !== undefined;
  }

  left(state: State, exit: Exit, { result, merged, output, assigned }: Parameters<Trial['left']>[2]): void {
    const catchIndex = 'catchers' in state ? (state.catchers as Exit[]).indexOf(exit) : -1;
    if (state.type === 'Pass') this.saw(state, { afterParameters: result, result });
    if (catchIndex < 0) this.saw(state, { afterResultSelector: result, afterResultPath: merged });
    else this.note({ errorDetails: { ...this.report.errorDetails, catchIndex } });
    if (isObject(assigned)) this.saw(state, { variables: { ...this.request.variables, ...assigned } });
    this.finish({ status: catchIndex < 0 ? 'SUCCEEDED' : 'CAUGHT_ERROR', nextState: exit.next }, output);
  }

  private *standIn(
    state: TaskState | ForkState,
    input: Json,
    mock: NonNullable<TrialRequest['mock']>,
  ): Work<Fault | void> {
    const visit = new Visit(this.threads, ROOT);
    let failure: Fault | undefined;
    if (state.type === 'Map') {
      const { iterations, tolerated = Infinity } = yield* this.prepareMap(visit, state, input);
      const { failedIterations = 0 } = this.request;
      if (failedIterations > iterations)
        return this.finish({
          refusal: 'Map iteration failure count must be less than or equal to the number of Map iterations',
        });
      if (failedIterations > tolerated)
        failure = { name: TOO_MANY_FAILURES, message: 'The specified tolerated failure threshold was exceeded' };
    } else {
      if (state.type === 'Task' && (state.resource.waitsForToken || state.offersToken))
        visit.token = newTaskToken(visit.turn.run.runId, 'mock');
      const parameters = yield* resolve(state.parameters, input, visit);
      this.saw(state, { afterParameters: parameters, afterArguments: parameters });
    }
    if ('error' in mock) return mock.error;
    return failure ?? (yield* complete(visit, state, mock.output));
  }

  private *prepareMap(visit: Visit, state: MapState, input: Json): Work<{ iterations: number; tolerated?: number }> {
    const given = state.reader ? this.request.items : yield* settle(state.items, input, visit);
    const origin: Origin = isObject(given) ? { isKeyed: true } : {};
    const items = isObject(given) ? Object.entries(given).map(([Key, Value]) => ({ Key, Value })) : (given ?? []);
    if (given) this.saw(state, { afterItemsPath: given });
    this.saw(state, { maxConcurrency: state.maxConcurrency ? yield* settle(state.maxConcurrency, input, visit) : 0 });
    const { toleratedCount: count, toleratedPercentage: percentage } = state;
    if (count) this.saw(state, { toleratedFailureCount: yield* settle(count, input, visit) });
    if (percentage) this.saw(state, { toleratedFailurePercentage: yield* settle(percentage, input, visit) });

    if (state.itemSelector) {
      const selected: Json[] = [];
      for (const [index, item] of items.entries())
        selected.push(yield* selectItem(visit, state, input, { item, index, origin }));
      this.saw(state, { afterItemSelector: selected });
    }
    const inputs = isBatched(state) ? yield* batch(visit, state, input, { items, origin }) : items;
    if (isBatched(state)) this.saw(state, { afterItemBatcher: inputs });
    // As on AWS, failures count only where the state says how many it tolerates.
    const tolerated = (count ?? percentage) && (yield* toleranceOf(visit, state, input, items.length));
    return { iterations: given ? inputs.length : Infinity, tolerated };
  }

  private get report(): TrialReport {
    return this.threads.turn.cells.get<TrialReport>(TRIAL_CELL) ?? { seen: {} };
  }

  private note(change: Partial<TrialReport>): void {
    this.threads.turn.cells.set(TRIAL_CELL, { ...this.report, ...change });
  }

  private finish(change: Partial<TrialReport>, output: Json = null): void {
    this.note(change);
    this.threads.turn.finish({ status: 'succeeded', output });
  }
}
