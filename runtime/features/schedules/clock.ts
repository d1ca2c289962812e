import { PackrunError } from '../../base/errors.ts';
import { overridden } from '../../commands/settings.ts';
import { SCHEDULE_MUTEX } from '../../commands/sync.ts';
import type { Deferral, Dispatch, Handler, Reply } from '../../driver/handler.ts';
import { CLOCK_NAME, SCHEDULE_TICK, scheduleClock } from '../../languages/schedule-clock/index.ts';
import type { ScopeOf } from '../common/handlers.ts';
import { digestOf } from '../common/ledger.ts';
import { newRunId } from '../common/run-ids.ts';
import type { Scope } from '../common/run-lookup.ts';
import { launch } from '../runs/launching.ts';
import { hasFired, joined, type Span } from './fired.ts';
import { placeOfSchedule, timetableOf, type ScheduleState } from './service.ts';
import { dueTimes } from './times.ts';
import type { ScheduleSpec } from './timetable.ts';

// A schedule rides on the driver's timers: its clock is a hidden run whose one command defers itself to the next due
// time. A start's run id follows from the schedule and that time, so a second driver's start of it does nothing.

/** Then a new run takes over, so that no journal grows for ever. */
const TICKS_PER_CLOCK = 200;
const STARTS_PER_TICK = 20;
/** The clocks of two drivers may differ by this much. With more, the time was set back. */
const SKEW_MS = 10_000;
/** The id of a clock's one command. */
const TICK_ID = 1;

type Schedule = ScheduleSpec & { name: string };
type Clock = { schedule: string; revision: string; generation: number };

const isAhead = ({ cursor }: ScheduleState, now: number) => cursor > now + SKEW_MS;

/** Release 0.1.0 kept only the last start. The run ids of those before it keep them from firing again. */
const firedOf = ({ fired, last }: ScheduleState): Span[] => fired ?? (last?.runId ? [[last.dueAt, last.dueAt]] : []);

const clockId = ({ revision, generation }: Clock) => `clock${digestOf(`${revision} ${generation}`).slice(0, 16)}`;

/** Replaces the clock of a schedule that has been installed. */
export async function windUp(scope: Scope, { name, cron, every, timeZone, from, paused }: Schedule): Promise<void> {
  const { clock: time, uuid } = scope.driver.context;
  const clock = { schedule: name, revision: uuid(), generation: 0 };
  const [timing, now] = [JSON.stringify([cron, every, timeZone, from, paused ?? false]), time.now()];
  const replaced = await scope.ledger.change<ScheduleState, string | null>(
    placeOfSchedule(scope, name),
    undefined,
    (state) => {
      const cursor = state?.timing === timing ? state.cursor : Math.max(now, state?.cursor ?? 0);
      return [
        {
          revision: clock.revision,
          timing,
          cursor,
          clock: [0, clockId(clock)],
          last: state?.last,
          fired: state?.fired,
        },
        state?.clock[1] ?? null,
      ];
    },
  );
  if (!paused) await startClock(scope, clock);
  await cancel(scope, replaced, 'The schedule was installed anew.');
}

export async function stopClock(scope: Scope, name: string): Promise<void> {
  const place = placeOfSchedule(scope, name);
  const runId = await scope.ledger.change<ScheduleState, string | null>(place, undefined, (state) => [
    undefined,
    state?.clock[1] ?? null,
  ]);
  await cancel(scope, runId, 'The schedule was removed.');
}

/** Wakes the schedules that have got further than the time, since that was set back. */
export async function wakeSchedulesAhead(scope: Scope): Promise<void> {
  const { namespace, declared, ledger, driver } = scope;
  for (const { name, paused } of await declared.list<ScheduleSpec>('schedule')) {
    const state = paused ? undefined : await ledger.read<ScheduleState>(placeOfSchedule(scope, name));
    if (state && isAhead(state, driver.context.clock.now())) {
      await driver.nudge({ namespace, runId: state.clock[1], id: TICK_ID });
    }
  }
}

export function scheduleHandler(scopeOf: ScopeOf): Handler {
  return {
    name: SCHEDULE_TICK,
    isRetriedForEver: true,
    handle: (dispatch) => tick(scopeOf(dispatch.namespace), dispatch),
  };
}

async function tick(scope: Scope, { command, memo = 0 }: Dispatch): Promise<Reply | Deferral> {
  const clock = command.input as Clock;
  const place = placeOfSchedule(scope, clock.schedule);
  const stopped = { result: { output: null } };
  const [schedule, state] = await Promise.all([
    scope.declared.find<ScheduleSpec>('schedule', clock.schedule),
    scope.ledger.read<ScheduleState>(place),
  ]);
  if (!schedule || schedule.paused || state?.revision !== clock.revision) return stopped;
  const advance = (change: (current: ScheduleState) => Partial<ScheduleState>) =>
    scope.ledger.change<ScheduleState, null>(place, undefined, (current) => [
      current && { ...current, ...change(current) },
      null,
    ]);

  if (Number(memo) >= TICKS_PER_CLOCK) {
    const heir = { ...clock, generation: clock.generation + 1 };
    await startClock(scope, heir);
    await advance((current) =>
      current.revision === clock.revision && current.clock[0] < heir.generation
        ? { clock: [heir.generation, clockId(heir)] }
        : {},
    );
    return stopped;
  }

  // The calendar is asked when the time has come, so that a change to it needs no new clock.
  const dueAfter = dueTimes(schedule);
  const now = scope.driver.context.clock.now();
  const cursor = isAhead(state, now) ? now : state.cursor;
  if (cursor < state.cursor) await advance((current) => (isAhead(current, now) ? { cursor } : {}));
  let dueAt = dueAfter(cursor);
  if (dueAt !== undefined && dueAt <= now) {
    const done = await startOwed(scope, schedule, { ...state, cursor }, now);
    await advance((current) => (done.cursor > current.cursor ? done : {}));
    dueAt = dueAfter(done.cursor);
  }
  return dueAt === undefined ? stopped : { until: dueAt, memo: Number(memo) + 1 };
}

async function startOwed(scope: Scope, schedule: Schedule, state: ScheduleState, now: number) {
  const { name, target, input, overlap = 'skip' } = schedule;
  const apart =
    overlap === 'allow'
      ? {}
      : { sync: [{ name: SCHEDULE_MUTEX + name, else: overlap === 'skip' ? ('skip' as const) : ('wait' as const) }] };
  const settings = overridden(schedule.settings, apart);
  let { last } = state;
  const fired = [...firedOf(state)];
  try {
    const timetable = await timetableOf(scope, schedule);
    const { starts, cursor } = timetable.owed(state.cursor, now, STARTS_PER_TICK);
    for (const dueAt of starts.filter((time) => !hasFired(fired, time))) {
      const runId = newRunId(dueAt, digestOf(`${name} ${dueAt}`));
      if (overlap === 'replace' && last?.runId !== runId)
        await cancel(scope, last?.runId, `The schedule "${name}" has started the next run.`);
      await launch(
        scope,
        runId,
        { target, input, settings },
        { startedBy: name.startsWith('event:') ? name : `schedule:${name}` },
      );
      last = { dueAt, runId };
      fired.push([dueAt, dueAt]);
    }
    return { cursor, last, fired: joined(fired, (time, until) => timetable.startAfter(time, until)) };
  } catch (error) {
    if (!(error instanceof PackrunError) || error.code === 'unavailable') throw error;
    scope.driver.context.warn(`The schedule "${name}" could not start "${target}"`, error);
    return { cursor: now, last: { dueAt: now, error: error.message } };
  }
}

async function startClock({ namespace, plans, driver }: Scope, clock: Clock): Promise<void> {
  const source = { name: CLOCK_NAME, file: CLOCK_NAME, text: '' };
  const plan = await plans.put(namespace, {
    format: 1,
    language: scheduleClock.language,
    source,
    actions: {},
    given: [],
  });
  await driver.start({ namespace, runId: clockId(clock), name: CLOCK_NAME, plan, input: clock, onlyStore: true });
}

async function cancel({ namespace, driver }: Scope, runId: string | null | undefined, reason: string): Promise<void> {
  try {
    if (runId) await driver.control({ namespace, runId }, { type: 'cancel', reason });
  } catch (error) {
    if (!(error instanceof PackrunError && error.code === 'conflict')) throw error;
  }
}
