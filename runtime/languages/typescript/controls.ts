import { PackrunError } from '../../base/errors.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import { acceptValue } from '../../commands/strict-inputs.ts';
import type { ControlEvent } from '../../driver/interpreter.ts';
import { isFailedReply, type Answered, type Recorded, type RecordedReply } from './log.ts';
import type { Asked, Replayed } from './replay.ts';
import type { Pending, Runner, RunState } from './runner.ts';
import { Halted } from './sandbox/limits.ts';
import { openStepsIn, type OpenStep } from './steps.ts';

// A restart takes the log back to before what went wrong, and replays the code over what is left.

type Restart = Extract<ControlEvent, { type: 'restart' }>;
type Skip = Extract<ControlEvent, { type: 'skip' }>;

const refusal = (message: string) => new PackrunError('conflict', message);

export async function restart(runner: Runner, { from, variables }: Partial<Restart>): Promise<void> {
  const { pending } = await rewind(runner, from, variables);
  await runner.guarded(() => runner.proceed(pending));
}

export async function skip(runner: Runner, { step: name, output, stopped }: Skip): Promise<void> {
  const { turn, steps } = runner;
  if (stopped) return skipStopped(runner, name, output);
  const chosen = choose(openStepsIn(turn.cells), name);
  await runner.guarded(async () => {
    for (const [id, step] of chosen) {
      // The code may have closed it on hearing of an earlier one.
      if (steps.close(id)) await passOver(runner, id, step, output);
    }
  });
}

async function skipStopped(runner: Runner, name: string | undefined, output: Json | undefined): Promise<void> {
  const { pending, open, failed } = await rewind(runner);
  const all = open.map((step): [number, Asked & Pick<OpenStep, 'type'>] => [
    step.open,
    { ...step, type: step.request.type },
  ]);
  const atFault = all.find(([id, { step }]) => id === failed?.reply && (name ?? step) === step);
  const chosen = new Map(choose(atFault ? [atFault] : all, name));
  runner.turn.cells.set(
    'pending',
    pending.filter((effect) => !('open' in effect && chosen.has(effect.open))),
  );
  await runner.guarded(async () => {
    for (const [id, step] of chosen) await passOver(runner, id, step, output);
  });
}

function passOver(runner: Runner, id: number, step: Answered & Pick<OpenStep, 'type' | 'item'>, output?: Json) {
  runner.turn.remark?.({ skipped: { step: step.step, item: step.item } });
  return runner.answer(id, step, { output: output ?? (step.type === 'sleep' ? null : {}) });
}

function choose<Step extends Pick<OpenStep, 'step' | 'type'>>(open: [number, Step][], name: string | undefined) {
  const names = [...new Set(open.map(([, { step }]) => step))];
  const listed = names.map((it) => `"${it}"`).join(', ');
  if (names.length === 0) throw refusal('This run is at no step, so there is nothing to skip.');
  if (name === undefined && names.length > 1) throw refusal(`Name the step to skip. This run is at ${listed}.`);
  const chosen = open.filter(([, { step }]) => step === (name ?? names[0]));
  if (chosen.length === 0) throw refusal(`This run is not at a step "${name}", but at ${listed}.`);
  if (chosen.some(([, { type }]) => type === 'acquire' || type === 'release'))
    throw refusal('The use of a sync object cannot be skipped. Let it wait, or cancel the run.');
  return chosen;
}

async function rewind(runner: Runner, from?: string, variables?: JsonObject) {
  const { execution, steps, turn, state, program } = runner;
  if (state.isCompensated && from === undefined)
    throw refusal('This run has undone its work by compensations. Restart it from a named step, or start a new run.');
  const before = await execution.log.all();
  if (before.length === 0) throw refusal('This run was cancelled before it began. Start a new run.');
  const cut = from === undefined ? whereItStopped(before, state) : whereItAsks(runner, before, from);
  const events = before.slice(0, cut).with(0, withInput(runner, before[0]!, variables));
  const spare = from === undefined ? unaffected(before, cut) : [];

  const replayed = await execution.replay({ events, spare, isRestart: true }).catch((error: unknown) => {
    throw error instanceof Halted ? refusal(`It would fail again at once. ${error.message}`) : error;
  });
  const { used, differsAt, open, held, lines, end, isCompensated, adopt } = replayed;
  if (differsAt !== undefined) throw differenceAt(runner, events[differsAt] as RecordedReply, replayed);
  if (end && 'error' in end) {
    const { name, message, stack } = program.places.failureOf(end.error);
    throw refusal(
      `It would fail again at once, with ${name}: ${message}${stack ? ` (${stack.split('\n', 1)[0]})` : ''} ` +
        'Mend its code and restart it with the latest version, or restart it from a named step.',
    );
  }
  const given = [...events, ...spare];
  const after = used.map(({ index, ...now }) => {
    const event = given[index]!;
    const isSame = Object.entries(now).every(([key, value]) => event[key as keyof Recorded] === value);
    return isSame ? event : ({ ...event, ...now } as Recorded);
  });
  await adopt(before, after);

  steps.clear();
  turn.cells.delete('pending');
  turn.cells.set('run', { isCompensated: isCompensated || undefined } satisfies RunState);
  runner.awaitCancel();
  const failed = before[cut];
  const pending: Pending[] = [
    ...held.map((step) => ({ ...step, isRegained: true as const })),
    // Where a step has failed, the report has these lines already.
    ...(from === undefined && !isFailedReply(failed) && !state.cancelled ? lines.map((log) => ({ log })) : []),
    ...open,
    ...(end ? [{ end }] : []),
  ];
  return { pending, open, failed: isFailedReply(failed) ? failed : undefined };
}

/** Each of these gives the number of events that are kept. */
function whereItStopped(events: Recorded[], { failedSince }: RunState): number {
  const cancel = events.findIndex((event) => 'cancel' in event);
  const failure = failedSince === undefined ? events.length : failedSince + Number(!isFailedReply(events[failedSince]));
  return Math.max(1, Math.min(failure, cancel < 0 ? Infinity : cancel));
}

function whereItAsks({ turn }: Runner, events: Recorded[], name: string): number {
  const steps = [...events.filter((event) => 'reply' in event), ...openStepsIn(turn.cells).map(([, step]) => step)];
  const first = steps.reduce((least, it) => (it.step === name ? Math.min(least, it.askedAfter) : least), Infinity);
  if (first < Infinity) return Math.min(first + 1, whereItStopped(events, {}));
  const hint = didYouMean(name, new Set(steps.map(({ step }) => step)));
  throw new PackrunError('invalid', `This run has not come to a step "${name}".${hint}`);
}

/** The later successes that do not follow from what went wrong, such as those of a parallel branch. */
function unaffected(events: Recorded[], cut: number): RecordedReply[] {
  const kept = new Map<number, RecordedReply>();
  for (let index = cut; index < events.length; index++) {
    const event = events[index]!;
    if ('reply' in event && 'output' in event.result && (event.askedAfter < cut || kept.has(event.askedAfter)))
      kept.set(index, event);
  }
  return [...kept.values()];
}

/** A later version may take other inputs. */
function withInput({ program }: Runner, event: Recorded, variables: JsonObject | undefined): Recorded {
  if (!('start' in event)) return event;
  const { value: start, problems } = acceptValue(program.input, { ...(event.start as JsonObject), ...variables });
  if (problems.length === 0) return JSON.stringify(start) === JSON.stringify(event.start) ? event : { ...event, start };
  const reasons = problems.map(({ message }) => `\n  ${message}`).join('');
  throw new PackrunError('invalid', `The input of ${program.name} is not valid.${reasons}`, { problems });
}

function differenceAt({ program }: Runner, finished: RecordedReply, { used, open, end }: Replayed): PackrunError {
  const other = open.findLast(({ step }) => step === finished.step) ?? open.at(-1);
  const site = other && program.places.siteOf(other.stack);
  const at = site ? ` at ${site.file}:${site.line}` : '';
  const instead = !other
    ? `the code now ${end && 'error' in end ? `fails before it: ${program.places.failureOf(end.error).message}` : 'ends before it.'}`
    : other.step === finished.step
      ? `the code now gives it another input${at}.`
      : `the code now asks for "${other.step}"${at}.`;
  return refusal(
    `The code does not repeat the steps that have finished. Step ${used.length} was "${finished.step}", and ${instead} ` +
      `Restart it from "${finished.step}" or an earlier step, or start a new run.`,
  );
}
