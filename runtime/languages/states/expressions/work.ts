import type { Json } from '../../../base/json.ts';
import type { Computation } from '../../../driver/interpreter.ts';
import { StateError } from '../errors.ts';
import type { ExpressionScope } from './scope.ts';

/**
 * A computation that may have to wait for JSONata, which is asynchronous, or for another thread. It yields where an
 * async function would await, so that `perform` needs no promise when nothing waits.
 */
export type Work<T = void> = Generator<Promise<Json>, T, Json>;

export function perform(work: Work): void | Promise<void> {
  const step = work.next();
  if (!step.done) return performRest(work, step);
}

async function performRest(work: Work, first: IteratorResult<Promise<Json>, void>): Promise<void> {
  for (let step = first; !step.done;) {
    step = await step.value.then(
      (value) => work.next(value),
      (error: unknown) => work.throw(error),
    );
  }
}

/** For a loop that no turn can end in. */
export function* pause({ turn }: ExpressionScope): Work {
  const rest = turn.scheduler?.pause();
  if (rest) yield rest;
}

export async function offload({ turn }: ExpressionScope, computation: Computation): Promise<Json> {
  const result = await turn.scheduler!.offload(computation);
  if ('output' in result) return result.output;
  throw new StateError(result.error.name!, result.error.message!);
}
