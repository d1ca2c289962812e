import {
  bodyOf,
  isEventSubProcess,
  triggersOf,
  type Behaviour,
  type Body,
  type Flow,
  type FlowScope,
  type Node,
} from '../program.ts';
import { child, children, localName, oneLine, type Document, type Element } from './document.ts';
import { definitionsOf, readCatch, readThrow } from './events.ts';
import { readFormal, readMappings } from './expressions.ts';
import { readLoop } from './loops.ts';
import { readAssignment, readCall, readCalledElement, readTask } from './tasks.ts';

const SIMPLE: Record<string, Behaviour> = {
  ExclusiveGateway: { kind: 'exclusive' },
  ParallelGateway: { kind: 'parallel' },
  InclusiveGateway: { kind: 'inclusive' },
  EventBasedGateway: { kind: 'event-based' },
};

/** Turns processes into nodes and flows. */
export class NodeReader {
  readonly nodes = new Map<Element, Node>();
  /** The processes that call activities of this file call. */
  readonly called = new Set<Element>();

  constructor(
    private readonly document: Document,
    private readonly rootElements: Element[],
  ) {}

  pool(process: Element): Node {
    return this.nodes.get(process) ?? this.fill(process, this.add(process, undefined));
  }

  private add(element: Element, within: Body | undefined): Node {
    const id = (element.id ??= `element-${this.nodes.size}`);
    const links = { incoming: [], outgoing: [], boundaries: [], inputs: [], outputs: [] };
    const node: Node = {
      id,
      label: id,
      ...this.document.placeOf(element),
      within,
      behaviour: { kind: 'pass' },
      ...links,
    };
    this.nodes.set(element, node);
    return node;
  }

  /** Gives a pool or a sub-process its body. The body exists first, since a process may call itself. */
  private fill(container: Element, owner: Node): Node {
    const body: Body = { nodes: [], starts: [], handlers: [], owner };
    owner.behaviour = { kind: 'scope', body, isEventSubProcess: container.triggeredByEvent === true };
    const contents = children(container, 'flowElements');
    const elements = contents.filter((element) => element.$instanceOf('bpmn:FlowNode'));
    body.nodes = elements.map((element) => this.read(element, this.add(element, body)));

    const flows = contents.filter(({ $type }) => $type === 'bpmn:SequenceFlow');
    // A gateway tries its flows in the order in which it lists them.
    const listed = elements.flatMap((element) => children(element, 'outgoing'));
    const known = new Set(flows);
    for (const flow of new Set([...listed.filter((it) => known.has(it)), ...flows])) this.connect(flow, body);
    this.connectLinks(elements);
    for (const element of elements) if (element.$type === 'bpmn:BoundaryEvent') this.attach(element, container, body);

    const events = body.nodes.filter(({ behaviour }) => behaviour.kind === 'catch' && behaviour.position === 'start');
    const isSource = (element: Element) => {
      const node = this.nodes.get(element)!;
      const isAside = element.isForCompensation || isEventSubProcess(node) || element.$type === 'bpmn:BoundaryEvent';
      return node.incoming.length === 0 && !isAside && definitionsOf(element, 'link').length === 0;
    };
    body.starts = events.length > 0 ? events : elements.filter(isSource).map((element) => this.nodes.get(element)!);
    body.handlers = body.nodes.filter(isEventSubProcess).flatMap((node) => bodyOf(node)!.starts);
    if (container.triggeredByEvent && events.length === 0) {
      this.document.report(container, 'error', 'no-start', 'is started by an event, and has no start event. Add one.');
    }
    return owner;
  }

  private read(element: Element, node: Node): Node {
    const { document } = this;
    node.behaviour = this.behaviourOf(element, node);
    const assignment = element.$type === 'bpmn:UserTask' ? readAssignment(document, element) : [];
    node.inputs = [...assignment, ...readMappings(document, element, 'input')];
    node.outputs = readMappings(document, element, 'output');
    node.loop = readLoop(document, element);
    for (const quantity of ['startQuantity', 'completionQuantity']) {
      const count = (element[quantity] ?? 1) as number;
      const problem = `has a ${quantity} of ${count}. Make it 1, and use gateways.`;
      if (count !== 1) document.report(element, count > 1 ? 'unsupported' : 'error', 'token-quantity', problem);
    }
    return node;
  }

  private behaviourOf(element: Element, node: Node): Behaviour {
    const { document } = this;
    const type = localName(element.$type);
    if (element.$instanceOf('bpmn:Task')) return readTask(document, element);
    if (SIMPLE[type] && !element.instantiate) return SIMPLE[type];
    switch (type) {
      case 'StartEvent':
        return readCatch(document, element, 'start');
      case 'IntermediateCatchEvent':
        return readCatch(document, element, 'intermediate');
      case 'BoundaryEvent':
        return readCatch(document, element, 'boundary');
      case 'IntermediateThrowEvent':
      case 'EndEvent':
        return readCall(document, element) ?? readThrow(document, element);
      case 'SubProcess':
      case 'Transaction':
        return this.fill(element, node).behaviour;
      case 'CallActivity':
        return this.readCallActivity(element);
      default:
        document.report(
          element,
          'unsupported',
          'unsupported-element',
          'cannot run here. Model it with other gateways.',
        );
        return { kind: 'unsupported' };
    }
  }

  private readCallActivity(element: Element): Behaviour {
    const { name, sharing } = readCalledElement(element);
    if (name === undefined || /^=|[$#]\{/.test(name)) {
      this.document.report(element, 'unsupported', 'no-task-type', 'does not name what it calls. Write out its name.');
      return { kind: 'unsupported' };
    }
    const local = this.rootElements.find(({ id }) => id === localName(name));
    if (local?.$instanceOf('bpmn:GlobalTask')) return readTask(this.document, local);
    if (local?.$type !== 'bpmn:Process') return { kind: 'call', target: { kind: 'run', name }, attempts: 1, sharing };
    if (!isInside(element, local)) this.called.add(local);
    return { ...(this.pool(local).behaviour as FlowScope), sharing };
  }

  private connect(element: Element, body: Body): void {
    const [from, to] = [child(element, 'sourceRef'), child(element, 'targetRef')];
    const [source, target] = [from && this.nodes.get(from), to && this.nodes.get(to)];
    if (source?.within !== body || target?.within !== body) {
      return this.document.report(
        element,
        'error',
        'broken-flow',
        'must join two elements of one process or sub-process.',
      );
    }
    const { behaviour } = target;
    if ((behaviour.kind === 'catch' && behaviour.position !== 'intermediate') || isEventSubProcess(target)) {
      return this.document.report(
        element,
        'error',
        'broken-flow',
        `leads to "${target.id}", which only an event starts.`,
      );
    }
    const isDefault = from!.default === element;
    const decides = !isDefault && source.behaviour.kind !== 'parallel';
    const condition = decides ? readFormal(this.document, child(element, 'conditionExpression')) : undefined;
    if (source.behaviour.kind === 'event-based' && behaviour.kind !== 'catch') {
      this.document.report(
        from!,
        'error',
        'broken-flow',
        `leads to "${target.id}", which is not an event to wait for.`,
      );
    }
    join({ id: (element.id ??= `${source.id}>${target.id}`), source, target, condition, isDefault });
  }

  private connectLinks(elements: Element[]): void {
    const linkName = (element: Element) => {
      const [link] = definitionsOf(element, 'link');
      return link && (oneLine(link.name) || oneLine(element.name));
    };
    const links = elements.filter((element) => linkName(element) !== undefined);
    for (const from of links.filter((element) => element.$instanceOf('bpmn:ThrowEvent'))) {
      const found = links.filter((to) => to.$instanceOf('bpmn:CatchEvent') && linkName(to) === linkName(from));
      if (found.length === 1)
        join({ id: `${from.id}>`, source: this.nodes.get(from)!, target: this.nodes.get(found[0]!)! });
      else
        this.document.report(
          from,
          'error',
          'broken-link',
          `needs one catching link named "${linkName(from)}" beside it.`,
        );
    }
  }

  private attach(element: Element, container: Element, body: Body): void {
    const event = this.nodes.get(element)!;
    const attachedTo = child(element, 'attachedToRef');
    const host = attachedTo?.$instanceOf('bpmn:Activity') ? this.nodes.get(attachedTo) : undefined;
    if (host?.within !== body) {
      return this.document.report(element, 'error', 'broken-boundary', 'must be attached to an activity beside it.');
    }
    if (!triggersOf(event).some(({ kind }) => kind === 'compensation')) return void host.boundaries.push(event);

    // Modelers keep an association at any level above its ends.
    const associations: Element[] = [];
    for (let level: Element | undefined = container; level; level = level.$parent) {
      associations.push(...children(level, 'artifacts').filter(({ sourceRef }) => sourceRef === element));
    }
    host.compensator = associations.map((it) => this.nodes.get(child(it, 'targetRef')!)).find(Boolean);
    if (!host.compensator) {
      this.document.report(
        element,
        'unsupported',
        'no-compensator',
        'is associated with no activity. Add the one that undoes.',
      );
    }
  }
}

function join(flow: Flow): void {
  flow.source.outgoing.push(flow);
  flow.target.incoming.push(flow);
}

function isInside(element: Element | undefined, container: Element): boolean {
  return element !== undefined && (element === container || isInside(element.$parent, container));
}
