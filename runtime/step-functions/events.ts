import { isObject, type Json } from '../base/json.ts';
import { TIMER_SET } from '../commands/basic.ts';
import { payload, type ExecutionEvent } from '../commands/execution-events.ts';
import type { Command, Failure, Outcome } from '../driver/interpreter.ts';
import type { Entry } from '../driver/records.ts';
import type { RunSummary } from '../driver/run-summary.ts';
import { applyPatch, type Patch } from '../driver/state/patch.ts';
import { Journal } from '../driver/storage/journal.ts';
import { addressOf } from './finding.ts';
import type { Call } from './operation.ts';

// The events of a run: those that it has recorded, or else those that follow from its steps.

export interface Placed {
  event: ExecutionEvent;
  at: number;
  /** Reading from this entry finds all that follows. */
  seq: number;
}

const CANCELLED = 'Packrun.Cancelled';
const NO_REASON = 'The run was cancelled.';

/** A cancel has one text. StopExecution puts its error before its cause, in brackets. */
export function reasonFor(error: string | undefined, cause: string | undefined): string | undefined {
  return error === undefined ? cause : `[${error}] ${cause ?? ''}`.trimEnd();
}

function errorOf({ name, message }: Failure): { error?: string; cause?: string } {
  if (name !== CANCELLED) return { error: name, cause: message };
  const [, error, cause] = /^(?:\[(.*?)\](?: |$))?(.+)?$/s.exec(message === NO_REASON ? '' : (message ?? '')) ?? [];
  return { error, cause };
}

/** Step Functions gives no error for an execution that has timed out. */
export const errorOfEnd = ({ status, error }: Extract<Outcome, { error: Failure }>) =>
  status === 'timed_out' ? {} : errorOf(error);

function endOf(outcome: Outcome, last: number): ExecutionEvent {
  const id = last + 1;
  if ('output' in outcome)
    return { type: 'ExecutionSucceeded', id, previousEventId: last, details: payload('output', outcome.output) };
  const details = errorOfEnd(outcome);
  if (outcome.status === 'failed') return { type: 'ExecutionFailed', id, previousEventId: last, details };
  return {
    type: outcome.status === 'cancelled' ? 'ExecutionAborted' : 'ExecutionTimedOut',
    id,
    previousEventId: 0,
    details,
  };
}

/** Those of the ends in one entry. A restart within the same entry leaves only the status. */
function outcomesIn({ notes = [], meta }: Entry): Outcome[] {
  const ends = notes.filter((note) => note.type === 'ended');
  return ends.map(({ status }, index) => {
    const patch = Array.isArray(meta) ? [(meta[0] as { outcome?: Outcome }).outcome] : meta?.outcome;
    const isWhole = index === ends.length - 1 && Array.isArray(patch);
    return (isWhole && applyPatch<Outcome>(undefined, patch as Patch)) || ({ status, error: {} } as Outcome);
  });
}

/** What the user gave a step, without the envelope of its command. */
const inputOf = ({ name, input = null }: Command): Json =>
  isObject(input) && /^(action\.|run\.start|lambda\.|service\.)/.test(name)
    ? (input.input ?? input.payload ?? null)
    : input;

function withParameters({ command: id, ...event }: ExecutionEvent, { commands = [] }: Entry): ExecutionEvent {
  if (id === undefined) return event;
  const patch = commands.find(([key]) => key === String(id))?.[1];
  const command = Array.isArray(patch) ? (patch[0] as Command | undefined) : undefined;
  const parameters = (command && payload('input', inputOf(command)).input) ?? '{}';
  return { ...event, details: { ...event.details, parameters } };
}

/** From the entry `from` on, with the events of iterations. An end gets its id from the event before it, if that is read. */
export async function* recordedEvents(call: Call, run: RunSummary, from = 0): AsyncGenerator<Placed> {
  const journal = new Journal(call.context, addressOf(call, run));
  let last = from === 0 ? 0 : undefined;
  for await (const { seq, entry } of journal.entries(from)) {
    const place = { at: entry.at, seq };
    const outcomes = outcomesIn(entry);
    // An end and the restart after it can share a commit.
    const { notes = [] } = entry;
    const reopened = notes.findLastIndex((note) => 'reopens' in note && note.reopens);
    let earlyEnds = notes.slice(0, reopened + 1).filter(({ type }) => type === 'ended').length;
    for (const event of (entry.archive ?? []) as ExecutionEvent[]) {
      if (event.of === undefined && event.type === 'ExecutionRedriven' && earlyEnds-- > 0)
        yield { event: endOf(outcomes.shift()!, event.id - 2), ...place };
      if (event.of === undefined) last = event.id;
      yield { event: withParameters(event, entry), ...place };
    }
    for (const outcome of outcomes) if (last !== undefined) yield { event: endOf(outcome, last++), ...place };
  }
}

/** A step is a Task, or a Wait. States that are no steps leave no trace in such a run. */
export async function* rebuiltEvents(call: Call, run: RunSummary, region: string): AsyncGenerator<Placed> {
  const address = addressOf(call, run);
  const journal = new Journal(call.context, address);
  const lastOfStep = new Map<number, number>();
  let id = 0;
  for await (const record of call.context.driver.history(address)) {
    const add = (type: string, details: ExecutionEvent['details'], previousEventId = id): Placed => ({
      event: { type, id: ++id, previousEventId, details },
      at: record.at,
      seq: 0,
    });
    if (record.type === 'started') yield add('ExecutionStarted', payload('input', record.input));
    if (record.type === 'restarted') yield add('ExecutionRedriven', {});
    if (record.type === 'ended') {
      const [seq = 0, index] = record.cursor.split('-').map(Number);
      const outcomes = outcomesIn((await journal.entry(index === 0 ? seq - 1 : seq)) ?? { at: record.at });
      yield { event: endOf(outcomes.at(-1) ?? run.meta.outcome!, id++), at: record.at, seq: 0 };
    }
    if (record.type !== 'issued' && record.type !== 'step') continue;

    const { command } = record;
    const type = command.name === TIMER_SET ? 'Wait' : 'Task';
    const about = { resourceType: 'packrun', resource: command.name };
    if (!lastOfStep.has(record.id)) {
      const input = payload('input', inputOf(command));
      yield add(`${type}StateEntered`, { name: command.step, ...input }, id === 1 ? 0 : id);
      if (type === 'Task') yield add('TaskScheduled', { ...about, region, parameters: input.input });
      if (type === 'Task') yield add('TaskStarted', about);
      lastOfStep.set(record.id, id);
    }
    if (record.type === 'issued') continue;
    const { result, again } = record;
    const before = lastOfStep.get(record.id);
    if (!again) lastOfStep.delete(record.id);
    if (!result) {
      yield add(`${type}StateAborted`, undefined, before);
    } else if ('error' in result) {
      yield add('TaskFailed', { ...about, ...errorOf(result.error) }, before);
    } else {
      const output = payload('output', result.output);
      if (type === 'Task') yield add('TaskSucceeded', { ...about, ...output }, before);
      yield add(`${type}StateExited`, { name: command.step, ...output }, type === 'Task' ? id : before);
    }
  }
}

/** Of an iteration that a redrive has begun anew, those of its last try. */
export async function eventsOfIteration(call: Call, run: RunSummary, name: string): Promise<Placed[]> {
  let events: Placed[] = [];
  for await (const placed of recordedEvents(call, run)) {
    if (placed.event.of !== name) continue;
    if (placed.event.id === 1) events = [];
    events.push({ ...placed, seq: 0 });
  }
  return events;
}
