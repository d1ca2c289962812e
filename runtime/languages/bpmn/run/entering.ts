import { ProcessError } from '../errors.ts';
import { triggersOf, type Node, type FlowScope } from '../program.ts';
import { issueCall } from './calling.ts';
import { openScope } from './catching.ts';
import { asVariables, complete } from './completing.ts';
import { listen } from './listening.ts';
import { beginLoop } from './loops.ts';
import type { Machine } from './machine.ts';
import { throwEvents } from './throwing.ts';
import type { TokenId } from './tokens.ts';

const DEEPEST_CALL = 100;

export function enter(machine: Machine, id: TokenId): void {
  const { tokens } = machine;
  const { isInner, index, vars } = tokens.get(id);
  const node = machine.nodeOf(id);
  machine.turn.spend();
  if (!isInner) listen(machine, id, node.boundaries);
  if (node.loop && index === undefined) return beginLoop(machine, id, node.loop);
  if (node.inputs.length > 0) tokens.change(id, { vars: { ...vars, ...machine.map(id, node.inputs) } });

  const { behaviour } = node;
  switch (behaviour.kind) {
    case 'call':
      return issueCall(machine, id, behaviour);
    case 'script':
      return complete(machine, id, asVariables(behaviour.expression.evaluate(machine.view(id)), behaviour.result));
    case 'scope':
      return enterBody(machine, id, behaviour);
    case 'catch':
      return behaviour.position === 'intermediate' ? wait(machine, id, [node]) : complete(machine, id);
    case 'event-based':
      return wait(
        machine,
        id,
        node.outgoing.map(({ target }) => target),
      );
    case 'throw':
      return throwEvents(machine, id, behaviour.events);
    case 'unsupported':
      throw new ProcessError('Packrun.Unsupported', `packrun cannot run "${node.label}". "packrun check" says why.`);
    default:
      return complete(machine, id);
  }
}

function wait(machine: Machine, id: TokenId, events: Node[]): void {
  machine.tokens.change(id, { state: 'catching' });
  listen(machine, id, events);
}

function enterBody(machine: Machine, id: TokenId, { body, sharing }: FlowScope): void {
  const { tokens } = machine;
  if (sharing) {
    const caller = [...tokens.lineage(id)].find((above) => tokens.get(above).depth !== undefined);
    const depth = 1 + (caller === undefined ? 0 : tokens.get(caller).depth!);
    if (depth > DEEPEST_CALL) {
      throw new ProcessError(
        'Packrun.CannotStart',
        `Calls are nested more than ${DEEPEST_CALL} deep. End the recursion.`,
      );
    }
    tokens.change(id, { depth, vars: sharing.down ? machine.view(id).variables() : tokens.get(id).vars });
  }
  openScope(machine, id);
  const isEvent = ({ behaviour }: Node) => behaviour.kind === 'catch' && behaviour.position === 'start';
  const plain = body.starts.filter((start) => !isEvent(start) || triggersOf(start).length === 0);
  // A process's start events are alternatives, and a sub-process's are not.
  const starts =
    plain.length === 0 ? body.starts.slice(0, 1) : !body.owner.within && isEvent(plain[0]!) ? [plain[0]!] : plain;
  for (const start of starts) machine.spawn(id, { at: start.id });
}
