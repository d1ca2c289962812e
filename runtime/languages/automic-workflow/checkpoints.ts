import { setTimer } from '../../commands/basic.ts';
import { launchRun } from '../../commands/objects.ts';
import { ScriptError } from '../script/errors.ts';
import { WAITING, type Answer, type Machine } from '../script/run/machine.ts';
import { accept } from '../script/run/runner.ts';
import type { Flow } from './flow.ts';
import { timeOf } from './life.ts';

// A checkpoint has a machine of its own, since its task has none while it waits for its predecessors.

export const CHECKPOINT_KEY = 'checkpoint ';

const keyOf = (task: string) => `${CHECKPOINT_KEY}${task}/`;

/** With `again`, only those that had not been reached when the run stopped. */
export function setCheckpoints(flow: Flow, { again = false } = {}): void {
  for (const { name, checkpoint } of flow.workflow.tasks.values()) {
    const earlier = checkpoint && flow.machineOf(keyOf(name));
    flow.discard(earlier);
    if (checkpoint && (earlier || !again)) watch(flow, name, flow.newMachine(keyOf(name)));
  }
}

export function passCheckpoint(flow: Flow, task: string, answer: Answer): void {
  const machine = flow.machineOf(keyOf(task));
  if (machine && accept(machine, answer)) watch(flow, task, machine);
}

function watch(flow: Flow, name: string, machine: Machine): void {
  // A restart may have brought a version without it.
  const { checkpoint, inactive } = flow.workflow.tasks.get(name) ?? {};
  try {
    const at = checkpoint ? timeOf(machine, checkpoint) : 0;
    if (at > flow.turn.now) machine.ask(setTimer(at));
    if (checkpoint && !inactive && !flow.hasStarted(name)) {
      machine.print(`${name} has not started by ${checkpoint.time}.`);
      flow.turn.issue({ ...launchRun({ target: checkpoint.start }), step: `${checkpoint.start} (checkpoint)` });
    }
  } catch (error) {
    if (error === WAITING) return machine.save();
    if (!(error instanceof ScriptError)) throw error;
    machine.print(`The checkpoint of ${name} has a fault. ${error.message}`);
  }
  flow.discard(machine);
}
