import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../base/json.ts';
import { launchRun } from '../../commands/objects.ts';
import { getRunVariables } from '../../commands/variables.ts';
import { failureAt, type Site, type Turn } from '../../driver/interpreter.ts';
import { Backlog } from '../backlog.ts';
import { ScriptError } from '../script/errors.ts';
import { predefinedValue } from '../script/predefined.ts';
import { objectVariables } from '../script/run/inputs.ts';
import { Machine, TASK_KEY, WAITING, type Answer, type Registers } from '../script/run/machine.ts';
import { accept } from '../script/run/runner.ts';
import { hideSecrets } from '../script/run/secrets.ts';
import type { Life, Verdict } from './life.ts';
import { predecessorsOf, type WorkflowTask, type Workflow } from './program.ts';
import { STAGES, postconditions, work } from './stages.ts';
import { RESTART_MAILBOX, SCRIPT_KEY, changeFlow, flowOf, setState, stateOf, type TaskProgress } from './state.ts';
import { STATUS, hasStatus } from './statuses.ts';

/** The tags of the workflow's own commands. */
export const [OUTPUT_TAG, RESTART_TAG, VARIABLES_TAG] = ['output', 'restart', 'variables'];

const keyOf = (task: string) => `${TASK_KEY}${task}/`;
const isActive = (state?: TaskProgress) => state !== undefined && state.status === undefined && state.hold !== 'halted';

/** The tasks of one run, for the length of one turn. */
export class Flow {
  private readonly candidates: Backlog<string>;
  private hasFinished = false;

  constructor(
    readonly workflow: Workflow,
    readonly turn: Turn,
  ) {
    this.candidates = new Backlog(turn.cells, 'candidates');
  }

  get state() {
    return flowOf(this.turn.cells)!;
  }

  stateOf(task: string): TaskProgress | undefined {
    return stateOf(this.turn.cells, task);
  }

  /** True once a task has been started or passed over. One that waits for another object has not. */
  hasStarted(task: string): boolean {
    const { status, result } = this.stateOf(task) ?? {};
    if ((status ?? result) !== undefined) return true;
    return (
      !this.workflow.tasks.get(task)?.external && this.machineOf(keyOf(task))?.registers.pc === STAGES.indexOf(work)
    );
  }

  siteOf(step: string): Site {
    const { head, tasks } = this.workflow;
    const { loop } = this.state;
    return head?.each && loop?.next && tasks.get(step)?.branch === 'yes' ? { step, item: [loop.next - 1] } : { step };
  }

  /** Has each of these begin in `settle`, if it is ready then. */
  consider(tasks: Iterable<string>): void {
    for (const task of tasks) this.candidates.add(task);
  }

  take(name: string, answer: Answer): void {
    const task = this.workflow.tasks.get(name);
    const machine = this.machineOf(keyOf(name));
    if (task && machine && accept(machine, answer)) this.live(task, machine);
  }

  /** Forgets that a task has begun, and cancels what it waits for. */
  reset(task: string): void {
    this.discard(this.machineOf(keyOf(task)));
    this.record(task, undefined);
  }

  end(task: string, state: TaskProgress): void {
    this.discard(this.machineOf(keyOf(task)));
    this.record(task, { ...state, hold: undefined });
    this.consider(this.workflow.successors.get(task) ?? []);
  }

  /** Begins every task that can, and ends the workflow when none is left. */
  settle(mayGoOn: () => boolean): void {
    const { turn, workflow, candidates } = this;
    while (!this.hasFinished && !this.state.isBusy) {
      while (!this.hasFinished && !candidates.isEmpty) {
        if (!mayGoOn()) return this.continueLater();
        const name = candidates.take();
        if (this.isReady(name)) this.begin(name);
      }
      if (this.hasFinished || this.state.active > 0) break;
      const [halted] = this.state.held;
      if (halted !== undefined) return this.fail(this.stateOf(halted)!);
      if (workflow.head?.each && this.state.branch === 'yes') {
        changeFlow(turn.cells, { branch: undefined });
        this.begin(workflow.head.name);
      } else {
        changeFlow(turn.cells, { isBusy: true });
        turn.issue({ ...getRunVariables({ own: true }), tag: OUTPUT_TAG });
      }
    }
    if (!this.hasFinished) this.listenForRestart();
  }

  /** The output is what the workflow's script has published, and what has changed since. */
  succeed(variables: JsonObject): void {
    const script = this.machineOf(SCRIPT_KEY)!;
    const before = objectVariables(script, 'all');
    const changed = Object.entries(variables).filter(([key, value]) => !isDeepStrictEqual(value, before[key]));
    const output = { ...objectVariables(script, 'published'), ...Object.fromEntries(changed) };
    this.turn.finish({ status: 'succeeded', output, returnCode: 0 });
  }

  private continueLater(): void {
    this.candidates.save();
    this.turn.continueLater();
    this.listenForRestart();
  }

  private fail({ error = {}, returnCode }: TaskProgress): void {
    this.hasFinished = true;
    this.turn.finish({ status: 'failed', error, returnCode });
  }

  private isReady(name: string): boolean {
    const { tasks, head } = this.workflow;
    const task = tasks.get(name);
    // A restart may have brought a version without it.
    if (!task) return false;
    // What follows a loop waits until its items are used up.
    if (head?.each && task !== head && task.branch !== 'yes' && this.state.branch === 'yes') return false;
    return !this.stateOf(name) && predecessorsOf(task).every((before) => this.stateOf(before)?.status !== undefined);
  }

  private begin(name: string): void {
    const { turn, workflow } = this;
    turn.spend();
    this.record(name, {});
    this.live(workflow.tasks.get(name)!, this.newMachine(keyOf(name)));
  }

  private live(task: WorkflowTask, machine: Machine): void {
    machine.round = this.siteOf(task.name).item?.[0];
    const life: Life = { machine, task, state: { ...this.stateOf(task.name) } };
    const verdict = passStages(life);
    const { state } = life;
    machine.save();
    if (!verdict) return this.record(task.name, state);
    if ('stop' in verdict) {
      this.discard(machine);
      this.record(task.name, { ...state, hold: 'halted' });
      if (verdict.stop === 'abort') this.fail(state);
      return;
    }
    if (task.each || task.if) this.leaveHead(task, verdict.status);
    const { alarm } = this.workflow;
    if (alarm && task.object && !hasStatus(verdict.status, alarm.unless)) {
      this.turn.issue({ ...launchRun({ target: alarm.target }), step: `${alarm.target} (else)` });
    }
    this.end(task.name, { ...state, status: verdict.status });
  }

  /** A round begins with the tasks of the loop as if they had never run. After the last, they stay as they ended. */
  private leaveHead(head: WorkflowTask, status: number): void {
    if (status !== STATUS.ok) changeFlow(this.turn.cells, { branch: undefined });
    if (!head.each) return;
    const { tasks } = this.workflow;
    for (const { name, branch } of tasks.values())
      if (branch === 'yes' && this.state.branch === 'yes') this.reset(name);
    this.consider(tasks.keys());
  }

  private record(task: string, state: TaskProgress | undefined): void {
    const { cells } = this.turn;
    const before = this.stateOf(task);
    const active = this.state.active + Number(isActive(state)) - Number(isActive(before));
    const others = this.state.held.filter((name) => name !== task);
    setState(cells, task, state);
    changeFlow(cells, { active, held: state?.hold ? [...others, task] : others });
  }

  private listenForRestart(): void {
    const { turn } = this;
    const { held, restartListener } = this.state;
    const isBlocked = held.some((name) => this.stateOf(name)!.hold !== 'breakpoint');
    if (isBlocked === (restartListener !== undefined)) return;
    if (restartListener !== undefined) turn.cancel(restartListener);
    const listen = () => turn.issue({ name: 'restart.wait', mailbox: RESTART_MAILBOX, tag: RESTART_TAG });
    changeFlow(turn.cells, { restartListener: isBlocked ? listen() : undefined });
  }

  newMachine(key: string): Machine {
    const { begunAt } = this.turn.cells.get<Registers>(`${SCRIPT_KEY}script`)!;
    const registers: Registers = { format: 1, pc: 0, results: [], answers: [], begunAt, parts: [] };
    return new Machine(this.workflow.script, this.turn, key, registers, predefinedValue);
  }

  machineOf(key: string): Machine | undefined {
    const registers = this.turn.cells.get<Registers>(`${key}script`);
    return registers && new Machine(this.workflow.script, this.turn, key, { ...registers }, predefinedValue);
  }

  discard(machine: Machine | undefined): void {
    if (!machine) return;
    const { registers, variables, key } = machine;
    if (registers.waiting) this.turn.cancel(registers.waiting.id);
    for (const part of registers.parts) machine.dropPart(part);
    for (const name of variables.names()) variables.remove(name);
    for (const cell of ['script', 'variables']) this.turn.cells.delete(key + cell);
  }
}

/** Nothing while the task waits. */
function passStages(life: Life): Extract<Verdict, { status: number } | { stop: string }> | undefined {
  const { machine, task, state } = life;
  const { registers } = machine;
  try {
    for (;;) {
      const verdict = STAGES[registers.pc]!(life);
      if (verdict && ('status' in verdict || 'stop' in verdict)) return verdict;
      registers.pc = verdict ? STAGES.indexOf('goTo' in verdict ? verdict.goTo : postconditions) : registers.pc + 1;
      machine.checkpoint(undefined);
    }
  } catch (error) {
    if (error === WAITING) return undefined;
    if (!(error instanceof ScriptError)) throw error;
    state.error = failureAt(
      { name: error.name, message: hideSecrets(error.message) },
      { step: task.name, ...machine.whereabouts },
    );
    machine.turn.remark?.({ raised: state.error });
    if (error.name === 'Packrun.BudgetExceeded') return { stop: 'abort' };
    machine.print(`${task.name} has a fault. ${error.message}`);
    return { status: STATUS.fault };
  }
}
