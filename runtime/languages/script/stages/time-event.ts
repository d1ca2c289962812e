import { setTimer } from '../../../commands/basic.ts';
import { ScriptError, quoted } from '../errors.ts';
import { attribute } from '../run/job-text.ts';
import type { Machine } from '../run/machine.ts';
import { zoneOr } from '../run/time.ts';
import { TIME_OF_DAY, instantAt } from '../values/zones.ts';

const MINUTE_MS = 60_000;
const PART = 'event';
/** The parts that belong to the event as a whole. The others end with each run of its process. */
const LASTING = [PART, 'attributes', 'job', 'stored', 'restart', 'random'];

/** When the event was last due. */
type Progress = { dueAt?: number };

const isOn = (machine: Machine, name: string) => attribute(machine, name)?.toUpperCase() === 'Y';

/** Checks keep to the grid of the first, and those that a long process has missed are left out. */
function nextByInterval(machine: Machine, minutes: string, last: number | undefined): number {
  if (!/^\d{1,6}$/.test(minutes) || Number(minutes) === 0)
    throw new ScriptError(`EVENT_EVERY is ${quoted(minutes)}. Give it a number of minutes, from 1.`);
  const [{ now }, interval] = [machine.turn, Number(minutes) * MINUTE_MS];
  if (last === undefined) return isOn(machine, 'EVENT_AT_ONCE') ? now : now + interval;
  return last + interval * Math.max(1, Math.ceil((now - last) / interval));
}

function nextByClock(machine: Machine, time: string, last: number | undefined): number {
  if (!TIME_OF_DAY.test(time)) throw new ScriptError(`EVENT_AT is ${quoted(time)}. Write it as HH:MM.`);
  const [{ now }, zone] = [machine.turn, zoneOr(machine)];
  const today = instantAt(time, zone, now);
  if (today >= now && today !== last) return today;
  return last === undefined && isOn(machine, 'EVENT_AT_ONCE') ? now : instantAt(time, zone, now, 1);
}

/** Waits until the event's process is due, and has that begin as a script of its own. False if it has run for the last time. */
export function awaitEvent(machine: Machine): boolean {
  const { registers, variables, turn } = machine;
  const progress = machine.part<Progress>(PART, Object);
  if (progress.dueAt !== undefined && !isOn(machine, 'EVENT_REPEATS')) return false;
  let dueAt = machine.memo<number>();
  if (dueAt === undefined) {
    const time = attribute(machine, 'EVENT_AT');
    dueAt = time
      ? nextByClock(machine, time, progress.dueAt)
      : nextByInterval(machine, attribute(machine, 'EVENT_EVERY') ?? '', progress.dueAt);
    machine.checkpoint(dueAt);
  }
  if (dueAt > turn.now) machine.ask(setTimer(dueAt), { step: 'Event' });
  progress.dueAt = dueAt;
  for (const name of variables.names()) if (!variables.require(name).scope) variables.remove(name);
  for (const name of registers.parts) if (!LASTING.includes(name)) machine.dropPart(name);
  Object.assign(registers, { begunAt: turn.now, abends: undefined, lastError: undefined });
  return true;
}
