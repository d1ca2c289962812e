import { PackrunError } from '../../../base/errors.ts';
import type { Json, JsonObject } from '../../../base/json.ts';
import { didYouMean } from '../../../base/suggest.ts';
import type { ControlEvent, Turn } from '../../../driver/interpreter.ts';
import type { StoredCells } from '../../graph.ts';
import { StateError } from '../errors.ts';
import { resolve } from '../expressions/templates.ts';
import type { Work } from '../expressions/work.ts';
import { machinesOf, variablesOf, type Machine, type Program, type State } from '../program.ts';
import { complete, leave } from './exits.ts';
import { FAILED_THREAD } from './failures.ts';
import { childOf, parentOf, ROOT, Threads, type Thread, type ThreadId } from './threads.ts';
import { Visit } from './visit.ts';

/** A thread that has not ended. */
interface Open {
  id: ThreadId;
  thread: Thread;
  /** Missing if the definition's new version no longer has a place for the thread. */
  machine?: Machine;
}

export function restart(threads: Threads, { from, variables = {} }: Extract<ControlEvent, { type: 'restart' }>): void {
  if (!threads.find(ROOT))
    throw new PackrunError('conflict', 'The run stopped before its first state. Start a new run.');
  const failed = threads.turn.cells.get<ThreadId>(FAILED_THREAD);
  if (from !== undefined) goBackTo(threads, stateNamed(threads, from), failed);
  correct(threads, variables, failed);
  resume(threads);
}

/** The states of the machines that were under way. */
export function restartPoints(program: Program, cells: StoredCells): string[] {
  const open = new Set(openThreads(new Threads(program, { cells } as Turn)).map(({ machine }) => machine));
  const namesIn = (machine: Machine): string[] =>
    open.has(machine)
      ? [...machine.states].flatMap(([name, state]) => [name, ...machinesOf(state).flatMap(namesIn)])
      : [];
  return namesIn(program.root);
}

export function* skip(threads: Threads, { step, output, stopped }: Extract<ControlEvent, { type: 'skip' }>): Work {
  const targets = threadsToSkip(threads, step, stopped ? threads.turn.cells.get<ThreadId>(FAILED_THREAD) : undefined);
  if (stopped) resume(threads);
  for (const { id } of targets) {
    const visit = new Visit(threads, id);
    const state = threads.stateOf(visit.thread);
    threads.turn.remark?.({ skipped: threads.siteOf(id) });
    try {
      yield* pretendSuccess(visit, state, output);
    } catch (error) {
      if (!(error instanceof StateError)) throw error;
      throw new PackrunError(
        'invalid',
        `The state "${state.name}" cannot go on with that output. ${error.message} Give the output that it expects.`,
      );
    }
  }
}

function* pretendSuccess(visit: Visit, state: State, output: Json | undefined): Work {
  if (state.type === 'Choice' || state.type === 'Fail') {
    throw new PackrunError(
      'conflict',
      `"${state.name}" is a ${state.type} state, so no one state follows it. Restart the run from a named state instead.`,
    );
  }
  if ('catchers' in state)
    return yield* complete(visit, state, output !== undefined ? output : state.type === 'Task' ? {} : []);
  yield* leave(visit, state.exit, output !== undefined ? output : yield* resolve(state.inputPath, visit.input, visit));
}

function threadsToSkip(threads: Threads, step: string | undefined, failed: ThreadId | undefined): Open[] {
  const all = openThreads(threads);
  const leaves = all.filter(({ id }) => id === failed || !threads.read(id, 'fork'));
  const names = [...new Set(leaves.map(({ thread }) => `"${thread.state}"`))].join(', ') || 'no state';
  if (step !== undefined) stateNamed(threads, step);
  const candidates = step === undefined ? leaves : all.filter(({ thread }) => thread.state === step);
  const targets =
    step === undefined && failed !== undefined
      ? all.filter(({ id }) => id === failed)
      : preferFailed(candidates, failed);
  if (targets.length === 0)
    throw new PackrunError(
      'conflict',
      `The run is not at ${step === undefined ? 'a step' : `"${step}"`}; it is at ${names}.`,
    );
  if (targets.length > 1 && step === undefined) {
    throw new PackrunError(
      'conflict',
      `The run has ${targets.length} steps under way, at ${names}. Name the one to skip.`,
    );
  }
  return targets;
}

function stateNamed({ program }: Threads, name: string): State {
  const state = program.states.get(name);
  if (state) return state;
  throw new PackrunError(
    'invalid',
    `"${program.source.name}" has no state "${name}".${didYouMean(name, program.states.keys())}`,
  );
}

/** Parents come before their children. */
function openThreads(threads: Threads): Open[] {
  const root = threads.find(ROOT);
  const open: Open[] = root ? [{ id: ROOT, thread: root, machine: threads.program.root }] : [];
  for (const { id, thread, machine } of open) {
    const state = machine?.states.get(thread.state);
    const machines = state ? machinesOf(state) : [];
    for (const index of threads.childrenOf(id)) {
      const child = threads.find(childOf(id, index));
      if (child)
        open.push({ id: childOf(id, index), thread: child, machine: machines[state?.type === 'Map' ? 0 : index] });
    }
  }
  return open;
}

/** The one candidate that is the failed thread or lies around it, or else all. */
function preferFailed(candidates: Open[], failed: ThreadId | undefined): Open[] {
  const around = candidates.filter(({ id }) => `${failed}.`.startsWith(`${id}.`));
  return around.length > 0 ? around : candidates;
}

function goBackTo(threads: Threads, { name }: State, failed: ThreadId | undefined): void {
  const targets = preferFailed(
    openThreads(threads).filter(({ machine }) => machine?.states.has(name)),
    failed,
  );
  if (targets.length === 0) {
    throw new PackrunError(
      'conflict',
      `"${name}" is in a branch or iteration that was not under way when the run stopped. Restart from the Parallel or Map state around it.`,
    );
  }
  for (const { id, thread, machine } of targets) {
    const isBeginning = name === machine?.startAt && name !== thread.state;
    if (isBeginning && id !== ROOT) {
      // Its parent will start it anew, with the input that it first had.
      threads.remove(id);
    } else {
      threads.interrupt(id);
      threads.moveTo(id, name, isBeginning ? (threads.read(ROOT, 'execution')?.input ?? null) : thread.input);
    }
  }
}

function correct(threads: Threads, variables: JsonObject, failed: ThreadId | undefined): void {
  const open = openThreads(threads);
  const known = variablesOf(threads.program.states.values());
  for (const [written, value] of Object.entries(variables)) {
    const name = written.replace(/^\$/, '');
    const holders = open.filter(({ id }) => Object.hasOwn(threads.read(id, 'variables') ?? {}, name));
    if (holders.length === 0 && !known.has(name)) {
      throw new PackrunError(
        'invalid',
        `"${threads.program.source.name}" has no variable "${name}".${didYouMean(name, known)}`,
      );
    }
    const scopes = holders.length > 0 ? preferFailed(holders, failed).map(({ id }) => id) : [ROOT];
    for (const id of scopes) threads.assign(id, { [name]: value });
  }
}

/** Sets every open thread going again. The driver has cancelled their commands. */
function resume(threads: Threads): void {
  const { turn } = threads;
  const execution = threads.read(ROOT, 'execution');
  if (execution) threads.write(ROOT, 'execution', { ...execution, restartedAt: turn.now });
  turn.cells.delete(FAILED_THREAD);

  for (const open of openThreads(threads)) {
    ensureFits(threads, open);
    const { until } = open.thread.doing;
    threads.setDoing(open.id, until === undefined ? {} : { until });
    if (threads.read(open.id, 'fork')) recount(threads, open.id);
    threads.ready.add(open.id);
  }
  threads.history?.redriven();
}

function ensureFits(threads: Threads, { id, thread, machine }: Open): void {
  const state = machine?.states.get(thread.state);
  const fork = threads.read(id, 'fork');
  const fits =
    fork?.limit === undefined
      ? !fork || (state?.type === 'Parallel' && state.branches.length === fork.total)
      : state?.type === 'Map' && !!(state.reader ?? state.writer) === !!threads.read(id, 'paging');
  if (state && fits) return;
  const parent = parentOf(id);
  const remedy = parent === undefined ? 'a named state' : `a named state, such as "${threads.get(parent).state}"`;
  const change = state
    ? `has ${state.type === 'Map' ? 'another reader or writer' : 'other branches'}`
    : 'is no longer there';
  throw new PackrunError(
    'conflict',
    `The run stopped at "${thread.state}", which ${change} in this version. Restart from ${remedy}.`,
  );
}

/** Keeps the children that succeeded. Those whose failure was tolerated get another try, unless their page is closed. */
function recount(threads: Threads, id: ThreadId): void {
  const { failed: _failed, ...fork } = threads.forkOf(id);
  const children = [...threads.childrenOf(id)];
  let ended = fork.total - children.length;
  let busy = 0;
  for (const index of children) {
    const cell = threads.peek(childOf(id, index));
    if (!cell) continue;
    if ('state' in cell) busy += cell.idle ? 0 : 1;
    else if (cell.failed) threads.remove(childOf(id, index));
    else ended++;
  }
  const paging = threads.read(id, 'paging');
  threads.write(id, 'fork', { ...fork, next: 0, ended, busy, ...(paging && { failed: paging.failed }) });
  if (!paging) return;
  threads.write(id, 'paging', { ...paging, pages: paging.pages.map((page) => ({ ...page, awaited: page.first })) });
}
