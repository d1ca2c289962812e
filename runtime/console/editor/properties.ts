import type { ListedAction } from '../../features/definitions/client.ts';
import { t } from '../core/i18n.ts';
import type { FieldProps } from '../ui/fields.tsx';
import { extensionOf, partsOf, textOf, type Model, type Part, type Shape } from './model.ts';

/** One thing that the panel shows of an element. A blank clears it. */
export interface Property extends Omit<FieldProps, 'onChange' | 'initial'> {
  value: string;
  set: (value: string | undefined) => void;
  /** Any other is set as it is typed. */
  isSetWhenLeft?: boolean;
}

export interface PropertyGroup {
  title?: string;
  help?: string;
  properties: Property[];
}

export interface Offer {
  actions: ListedAction[];
  workflows: string[];
}

const TIMER_FORMS = ['timeDuration', 'timeDate', 'timeCycle'];

class Reader {
  readonly part: Part;

  constructor(
    private readonly model: Model,
    private readonly shape: Shape,
    private readonly offer: Offer,
  ) {
    this.part = shape.businessObject;
  }

  is(type: string): boolean {
    return this.part.$instanceOf(`bpmn:${type}`);
  }

  /** An attribute of one of the extensions that Camunda Modeler writes too. */
  attribute(type: string, name: string, label: string, look: Partial<Property> = {}, owner = this.part): Property {
    const set = (value?: string) => this.model.extend(this.shape, `zeebe:${type}`, { [name]: value }, owner);
    return { name: `${type}.${name}`, label, value: textOf(extensionOf(owner, `zeebe:${type}`), name), set, ...look };
  }

  expression(owner: Part, name: string, label: string, placeholder: string): Property {
    const { model, shape } = this;
    const set = (body?: string) =>
      model.change(shape, owner, { [name]: body && model.make('bpmn:FormalExpression', owner, { body }) });
    return { name, label, placeholder, value: textOf(owner[name] as Part | undefined, 'body'), set };
  }

  own(): Property[] {
    const { actions, workflows } = this.offer;
    const names = actions.filter(({ action }) => action.human).map(({ name }) => name);
    if (this.is('SequenceFlow')) return this.ofFlow();
    if (this.is('Event'))
      return partsOf(this.part, 'eventDefinitions').flatMap((definition) => this.ofEvent(definition));
    if (this.is('ReceiveTask') || this.is('SendTask'))
      return [this.reference(this.part, 'Message', 'name', t('Message'))];
    if (this.is('CallActivity'))
      return [this.attribute('CalledElement', 'processId', t('Workflow'), { suggestions: workflows })];
    if (this.is('ScriptTask')) {
      return [
        this.attribute('Script', 'expression', t('Expression'), { type: 'code', placeholder: '= count + 1' }),
        this.attribute('Script', 'resultVariable', t('Result variable')),
      ];
    }
    if (this.is('UserTask')) {
      return [
        this.attribute('FormDefinition', 'formId', t('Human task'), {
          suggestions: names,
          placeholder: 'Confirm',
        }),
        this.attribute('AssignmentDefinition', 'assignee', t('User')),
        this.attribute('AssignmentDefinition', 'candidateGroups', t('Groups')),
        this.attribute('TaskSchedule', 'dueDate', t('Due'), { placeholder: 'PT4H' }),
      ];
    }
    return [];
  }

  /** A task type stays when an element is changed to another kind, and still decides what it does. */
  call(): Property[] {
    const isCalling = ['bpmn:Task', 'bpmn:ServiceTask', 'bpmn:BusinessRuleTask'].includes(this.part.$type);
    if (!isCalling && !extensionOf(this.part, 'zeebe:TaskDefinition')) return [];
    const { actions, workflows } = this.offer;
    const suggestions = [...actions.map(({ name }) => name), ...workflows.map((name) => `packrun:run:${name}`)];
    return [
      this.attribute('TaskDefinition', 'type', t('Action'), { suggestions }),
      this.attribute('TaskDefinition', 'retries', t('Attempts'), { placeholder: '1' }),
    ];
  }

  private ofFlow(): Property[] {
    const { model, shape, part } = this;
    const { source } = shape;
    const mayDecide = ['ExclusiveGateway', 'InclusiveGateway', 'Activity'].some((type) =>
      source?.businessObject.$instanceOf(`bpmn:${type}`),
    );
    if (!source || !mayDecide) return [];
    const isDefault = source.businessObject.default === part;
    const taken: Property = {
      name: 'default',
      label: t('Taken'),
      choices: [
        ['', t('If its condition holds')],
        ['default', t('If no other is')],
      ],
      value: isDefault ? 'default' : '',
      set: (value) => model.service('modeling').updateProperties(source, { default: value && part }),
    };
    return isDefault ? [taken] : [taken, this.expression(part, 'conditionExpression', t('Condition'), '= approved')];
  }

  private ofEvent(definition: Part): Property[] {
    switch (definition.$type.replace(/^bpmn:|EventDefinition$/g, '')) {
      case 'Timer': {
        const body =
          TIMER_FORMS.map((form) => textOf(definition[form] as Part | undefined, 'body')).find(Boolean) ?? '';
        const set = (text = '') => {
          const kept = TIMER_FORMS.find((form) => definition[form]) ?? 'timeDuration';
          const form = /^R\d*\//.test(text)
            ? 'timeCycle'
            : /^\d{4}-/.test(text)
              ? 'timeDate'
              : text.startsWith('=')
                ? kept
                : 'timeDuration';
          const expression = text ? this.model.make('bpmn:FormalExpression', definition, { body: text }) : undefined;
          this.model.change(
            this.shape,
            definition,
            Object.fromEntries(TIMER_FORMS.map((it) => [it, it === form ? expression : undefined])),
          );
        };
        return [{ name: 'timer', label: t('Duration, time or cycle'), placeholder: 'PT15M', value: body, set }];
      }
      case 'Message':
        return [this.reference(definition, 'Message', 'name', t('Message'))];
      case 'Signal':
        return [this.reference(definition, 'Signal', 'name', t('Signal'))];
      case 'Error':
        return [this.reference(definition, 'Error', 'errorCode', t('Code'))];
      case 'Escalation':
        return [this.reference(definition, 'Escalation', 'escalationCode', t('Code'))];
      case 'Conditional':
        return [this.expression(definition, 'condition', t('Condition'), '= approved')];
      default:
        return [];
    }
  }

  private reference(owner: Part, type: string, property: string, label: string): Property {
    const { model, shape } = this;
    const name = `${type.toLowerCase()}Ref`;
    const set = (value?: string) =>
      model.change(shape, owner, { [name]: value && model.declared(shape, `bpmn:${type}`, property, value) });
    return { name, label, value: textOf(owner[name] as Part | undefined, property), set };
  }

  loop(): Property[] {
    const loop = this.part.loopCharacteristics as Part | undefined;
    if (!loop) return [];
    if (loop.$type === 'bpmn:StandardLoopCharacteristics')
      return [this.expression(loop, 'loopCondition', t('Condition'), '= loopCounter < 3')];
    const field = (name: string, label: string, placeholder: string) =>
      this.attribute('LoopCharacteristics', name, label, { placeholder }, loop);
    return [
      field('inputCollection', t('For each of'), '= hosts'),
      field('inputElement', t('As the variable'), 'host'),
      field('outputElement', t('Gather'), '= result'),
      field('outputCollection', t('Into the variable'), 'results'),
    ];
  }

  /** One for each field of the action, one for each other mapping that is there, and one to add a mapping by. */
  mappings(side: 'input' | 'output'): Property[] {
    const { model, shape, part } = this;
    const called =
      textOf(extensionOf(part, 'zeebe:TaskDefinition'), 'type') ||
      textOf(extensionOf(part, 'zeebe:FormDefinition'), 'formId');
    const wanted = called.replace(/^packrun:action:/, '');
    const schema = this.offer.actions.find(
      ({ name, action }) =>
        [name, action.name, action.className].includes(wanted) || wanted.endsWith(`.${action.className}`),
    )?.action[side];
    const isInput = side === 'input';
    const all = partsOf(extensionOf(part, 'zeebe:IoMapping'), `${side}Parameters`);
    // An input is known by where it goes, and an output by where it comes from.
    const [fixed, free] = isInput ? ['target', 'source'] : ['source', 'target'];
    const keyOf = (mapping: Part) => textOf(mapping, fixed).replace(/^=\s*/, '=');
    function put(key: string, value: string | undefined): void {
      const known = all.find((it) => keyOf(it) === key);
      const made = value
        ? [model.make(isInput ? 'zeebe:Input' : 'zeebe:Output', undefined, { [fixed]: key, [free]: value })]
        : [];
      const changed = known ? all.flatMap((it) => (it === known ? made : it)) : [...all, ...made];
      model.extend(shape, 'zeebe:IoMapping', { [`${side}Parameters`]: changed });
    }
    const property = (key: string, look: Partial<Property>): Property => ({
      name: `${side} ${key}`,
      label: key,
      value: textOf(
        all.find((it) => keyOf(it) === key),
        free,
      ),
      set: (value) => put(key, value),
      ...look,
    });
    const declared = Object.entries(schema?.properties ?? {}).map(
      ([field, { title, description, 'x-name': variable = field }]) =>
        property(isInput ? field : `=${variable}`, {
          label: title ?? field,
          help: description,
          placeholder: isInput ? `= ${variable}` : variable,
          isRequired: isInput && schema?.required.includes(field),
        }),
    );
    const others = [...new Set(all.map(keyOf))]
      .filter((key) => !declared.some(({ name }) => name === `${side} ${key}`))
      .map((key) => property(key, {}));
    const adding: Property = {
      name: `${side} new ${all.length}`,
      label: t('Another mapping'),
      placeholder: 'name = expression',
      value: '',
      isSetWhenLeft: true,
      set(text = '') {
        const [, name, expression] = /^\s*([^=]*?)\s*=\s*(.+)$/.exec(text) ?? [];
        if (name && expression) put(isInput ? name : `=${expression}`, isInput ? `=${expression}` : name);
      },
    };
    return [...declared, ...others, ...(schema && isInput ? [] : [adding])];
  }
}

export function propertiesOf(model: Model, shape: Shape, offer: Offer): PropertyGroup[] {
  const reader = new Reader(model, shape, offer);
  const name: Property = {
    name: 'name',
    label: t('Name'),
    value: textOf(reader.part, 'name'),
    set: (value = '') => model.service('modeling').updateLabel(shape, value),
  };
  const groups: PropertyGroup[] = [{ properties: [name, ...reader.call(), ...reader.own()] }];
  if (!reader.is('Activity')) return groups;
  return [
    ...groups,
    {
      title: t('Input'),
      help: t('A text, or an expression after =. A blank takes the variable of that name.'),
      properties: reader.mappings('input'),
    },
    {
      title: t('Output'),
      help: t('The variable for each. Once one is named, the others are dropped.'),
      properties: reader.mappings('output'),
    },
    { title: t('Loop'), properties: reader.loop() },
  ].filter(({ properties }) => properties.length > 0);
}
