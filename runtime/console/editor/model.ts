import type Modeler from 'bpmn-js/lib/Modeler';
import type { ListedAction } from '../../features/definitions/client.ts';

/** An element of the file. */
export interface Part {
  $type: string;
  $parent?: Part;
  $instanceOf(type: string): boolean;
  id?: string;
  [property: string]: unknown;
}

/** What stands for one on the canvas. */
export interface Shape {
  id: string;
  type: string;
  x: number;
  y: number;
  businessObject: Part;
  labelTarget?: Shape;
  source?: Shape;
  target?: Shape;
  outgoing?: Shape[];
}

/** What the console uses of the library's services. */
interface Services {
  modeling: {
    updateModdleProperties(shape: Shape, part: Part, properties: object): void;
    updateProperties(shape: Shape, properties: object): void;
    updateLabel(shape: Shape, label: string): void;
    connect(source: Shape, target: Shape): Shape;
    removeElements(shapes: Shape[]): void;
    createShape(shape: Shape, at: { x: number; y: number }, parent: Shape): Shape;
  };
  bpmnFactory: { create(type: string, properties?: object): Part };
  elementFactory: { createShape(properties: object): Shape };
  elementRegistry: { get(id: string): Shape | undefined; getAll(): Shape[] };
  selection: { get(): Shape[]; select(shape: Shape | null): void };
  autoPlace: { append(source: Shape, shape: Shape): Shape };
  create: { start(event: Event, shape: Shape): void };
  canvas: {
    getRootElement(): Shape;
    scrollToElement(shape: Shape, padding?: number): void;
    zoom(level?: number | 'fit-viewport', centre?: 'auto'): number;
    viewbox(box?: object): {
      x: number;
      y: number;
      width: number;
      height: number;
      inner: { x: number; y: number; width: number; height: number };
      outer: { width: number; height: number };
    };
  };
  rules: { allowed(action: string, context: object): unknown };
  commandStack: { undo(): void; redo(): void };
}

export const partsOf = (part: Part | undefined, property: string) => (part?.[property] as Part[] | undefined) ?? [];
export const textOf = (part: Part | undefined, property: string) => (part?.[property] as string | undefined) ?? '';

export const extensionOf = (part: Part | undefined, type: string) =>
  partsOf(part?.extensionElements as Part | undefined, 'values').find(({ $type }) => $type === type);

/** Changes to a diagram, each of which can be undone. */
export class Model {
  constructor(readonly modeler: Modeler) {}

  service<Name extends keyof Services>(name: Name): Services[Name] {
    return this.modeler.get<Services[Name]>(name);
  }

  make(type: string, parent?: Part, properties?: object): Part {
    return Object.assign(this.service('bpmnFactory').create(type, properties), { $parent: parent });
  }

  change(shape: Shape, part: Part, properties: object): void {
    this.service('modeling').updateModdleProperties(shape, part, properties);
  }

  /** Adds the extension if it is not there, and drops it once it holds nothing. */
  extend(shape: Shape, type: string, properties: object, owner = shape.businessObject): void {
    const all = owner.extensionElements as Part | undefined;
    const known = extensionOf(owner, type);
    const entries = Object.entries({ ...known, ...properties }).filter(([key]) => !key.startsWith('$'));
    const given = entries.filter(([, value]) => value !== undefined && !(Array.isArray(value) && value.length === 0));
    const holder = this.make('bpmn:ExtensionElements', owner);
    const values = partsOf(all, 'values').filter((it) => it !== known);
    if (given.length > 0) values.push(this.make(type, holder, Object.fromEntries(given)));
    this.change(shape, owner, { extensionElements: values.length > 0 ? Object.assign(holder, { values }) : undefined });
  }

  /** The message, signal, error or escalation of that name, which is added to the file if need be. */
  declared(shape: Shape, type: string, property: string, name: string): Part {
    const definitions = this.modeler.getDefinitions() as Part;
    const roots = partsOf(definitions, 'rootElements');
    const known = roots.find((it) => it.$type === type && it[property] === name);
    if (known) return known;
    const made = this.make(type, definitions, { name, [property]: name });
    this.change(shape, definitions, { rootElements: [...roots, made] });
    return made;
  }

  taskFor({ name, action }: ListedAction): Shape {
    const type = action.human ? 'bpmn:UserTask' : 'bpmn:ServiceTask';
    const businessObject = this.make(type, undefined, { name: action.title ?? action.className });
    const holder = this.make('bpmn:ExtensionElements', businessObject);
    holder.values = [
      action.human
        ? this.make('zeebe:FormDefinition', holder, { formId: name })
        : this.make('zeebe:TaskDefinition', holder, { type: name }),
    ];
    businessObject.extensionElements = holder;
    return this.service('elementFactory').createShape({ type, businessObject });
  }

  /** After the selected element or, with none selected, after one that leads nowhere yet. */
  append(shape: Shape): void {
    const canLead = ({ businessObject: part, labelTarget }: Shape) =>
      !labelTarget && part.$instanceOf('bpmn:FlowNode') && part.$type !== 'bpmn:EndEvent';
    const all = this.service('elementRegistry').getAll().filter(canLead);
    const source =
      this.service('selection').get().find(canLead) ?? all.findLast(({ outgoing }) => !outgoing?.length) ?? all.at(-1);
    const canvas = this.service('canvas');
    const { x, y, width, height } = canvas.viewbox();
    const added = source
      ? this.service('autoPlace').append(source, shape)
      : this.service('modeling').createShape(shape, { x: x + width / 2, y: y + height / 2 }, canvas.getRootElement());
    this.select(added);
  }

  select(shape: Shape | undefined): void {
    this.service('selection').select(shape ?? null);
    if (shape) this.service('canvas').scrollToElement(shape);
  }

  /** Shows all of it, clear of the tools at the left. */
  fit(): void {
    const canvas = this.service('canvas');
    const { inner, outer } = canvas.viewbox();
    const [left, right] = [64, 20];
    const scale = Math.max(
      0.3,
      Math.min(1, (outer.width - left - right) / inner.width, (outer.height - 2 * right) / inner.height),
    );
    const [width, height] = [outer.width / scale, outer.height / scale];
    canvas.viewbox({ x: inner.x - left / scale, y: inner.y - (height - inner.height) / 2, width, height });
  }
}
