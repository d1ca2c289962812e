import { setOwn } from '../../base/json.ts';
import type { RunSettings } from '../../commands/settings.ts';
import { TASKS_HEADING, WORKFLOW_SUFFIX } from '../../languages/automic-workflow/compile.ts';
import type { Loop, Moment, Reaction, WorkflowTask } from '../../languages/automic-workflow/program.ts';
import { knownStatus, postconditionOf, rulesOf, testOf } from './conditions.ts';
import type { Conversion } from './conversion.ts';
import { INHERITANCE, valuesOfFields, valuesOfRows } from './prompts.ts';
import { addDocumentation, addScripts } from './scripts.ts';
import { addExecutable, attributesOf, limitsIn, zoneIn } from './settings.ts';
import type { Element } from './xml.ts';

const ELSE: Record<string, Reaction> = { WElseA: 'abort', WElseH: 'block', WElseX: 'halt', WElseS: 'skip' };
const RESULT_ELSE: Record<string, Reaction> = { RElseJPAbend: 'abort', RElseHalt: 'block' };
/** These prompt values are copies of the object's and of the prompt set's own. */
const COPIED = ['OPUD', 'OPSE'];

const chosen = <T>(source: Element, choices: Record<string, T>) =>
  Object.entries(choices).find(([flag]) => source.has(flag))?.[1];

/** By `Lnr`. An object that is there twice gets its number as well. */
export function namesOf(tasks: Element[]): Map<string, string> {
  const labelOf = (task: Element) => task.get('Alias') || task.get('Object') || 'TASK';
  const counts = new Map<string, number>();
  for (const task of tasks) counts.set(labelOf(task), (counts.get(labelOf(task)) ?? 0) + 1);
  return new Map(
    tasks.map((it) => [it.get('Lnr'), counts.get(labelOf(it))! > 1 ? `${labelOf(it)}:${it.get('Lnr')}` : labelOf(it)]),
  );
}

function statusIn(conversion: Conversion, source: Element, field: string): string | undefined {
  const status = source.code(field);
  return status === '' ? undefined : knownStatus(conversion, source, status);
}

function momentIn(conversion: Conversion, source: Element, prefix: string, zoneField: string): Moment {
  const [time, days] = [source.get(`${prefix}Time`).slice(0, 5) || '00:00', source.count(`${prefix}Days`) || undefined];
  return { time, days, zone: zoneIn(conversion, source, zoneField) };
}

/** One that starts nothing has no effect. */
function checkpointOf(conversion: Conversion, source: Element): WorkflowTask['checkpoint'] {
  const start = source.has('TcpOn') ? conversion.refer(source.get('TcpExecute'), source.line) : undefined;
  return start === undefined ? undefined : { ...momentIn(conversion, source, 'TcpA', 'TcpATimeTZ'), start };
}

/** Its rows are taken to be like those with which a notification names a calendar. */
export function calendarOf(conversion: Conversion, task: Element): WorkflowTask['calendar'] {
  const source = task.at('calendars');
  if (!source.has('CaleOn')) return undefined;
  const match = chosen(source, { CCTypeOne: 'any', CCTypeAll: 'all', CCTypeNone: 'none' } as const);
  const rows = source.descendants().filter((row) => row.get('CaleName') && row.get('CaleKeyName'));
  if (!match || rows.length === 0) return conversion.refuse(source, 'This form of calendar condition cannot be read.');
  return {
    match,
    keywords: rows.map((row) => `${conversion.refer(row.get('CaleName'), row.line)}:${row.get('CaleKeyName')}`),
  };
}

export function valuesOfTask(conversion: Conversion, task: Element): WorkflowTask['values'] {
  const nodes = task.all('dynvalues/dyntree/node');
  const rows = nodes.filter((node) => node.get('id') === 'VALUE').flatMap((node) => node.all('VALUE/Values/row'));
  const fields = nodes
    .filter((node) => node.get('parent') === 'PRPTS')
    .flatMap((node) => node.all('PROMPTSET/PRPTBOX/*'));
  const values = {
    ...valuesOfRows(
      conversion,
      rows.filter((row) => row.get('Mod') !== '0'),
    ),
    ...valuesOfFields(
      conversion,
      fields.filter((field) => !COPIED.includes(field.get('ReadFromTable'))),
    ),
  };
  return Object.keys(values).length > 0 ? values : undefined;
}

function loopOf(conversion: Conversion, task: Element): Loop | undefined {
  const source = task.at('ForEach');
  const [name, as] = [source.get('source_name'), source.get('publish_name') || '&ITEM#'];
  if (name === '') return conversion.refuse(source, 'The FOREACH names nothing to loop over.');
  if (!source.has('source_vara')) return { array: name, as };
  return { variable: conversion.refer(name, source.line)!, column: source.count('source_vara_column'), as };
}

function expectationOf(conversion: Conversion, result: Element): WorkflowTask['expect'] {
  const status = statusIn(conversion, result, 'RWhen');
  if (status === undefined) return undefined;
  const retry = result.has('RRepOn') && { retries: result.count('RRepMTimes'), waitMinutes: result.count('RRepWait') };
  const start = result.has('ChkRExec') ? conversion.refer(result.get('RExecute'), result.line) : undefined;
  return { status, ...retry, start, else: chosen(result, RESULT_ELSE) };
}

/** What the task does: it starts an object, chooses a branch or loops. START and END do nothing. */
function purposeOf(conversion: Conversion, task: Element): Partial<WorkflowTask> {
  const type = task.get('OType');
  if (type === '<FE>') return { each: loopOf(conversion, task) ?? { array: 'ITEMS', as: 'ITEM' } };
  if (type === '<IF>') {
    const [condition, ...more] = task.descendants().filter(({ name }) => name === 'condition');
    const test =
      condition && more.length === 0
        ? testOf(conversion, condition)
        : conversion.refuse(task, 'This form of IF cannot be read.');
    return { if: test ?? { left: '', is: '=', right: '' } };
  }
  const conditions = {
    preconditions: rulesOf(conversion, task.at('preconditions/PreCon/conditions'), testOf),
    postconditions: rulesOf(conversion, task.at('postconditions/PostCon/conditions'), postconditionOf),
  };
  if (type === '<START>' || type === '<END>') return conditions;
  if (type.startsWith('<'))
    return (
      conversion.refuse(
        task,
        `A task of the type ${type}, such as an external dependency, cannot be read. Write the workflow as a .jobp file.`,
      ) ?? {}
    );
  const own = task.all('dynvalues/dyntree/node').find((node) => node.get('id') === 'VALUE');
  return {
    object: conversion.refer(task.get('Object'), task.line),
    values: valuesOfTask(conversion, task),
    inherit: INHERITANCE[own?.at('VALUE').get('Mode') ?? ''],
    rollback: task.at('checkpoint').get('RollbackFlag') === '0' ? false : undefined,
    ...conditions,
  };
}

function taskOf(conversion: Conversion, task: Element, names: Map<string, string>): WorkflowTask {
  const [when, after, checkpoint] = [task.at('when'), task.at('after'), task.at('checkpoint')];
  const isTimed = when.has('WtimOn');
  if (isTimed && when.has('LtstEnd'))
    conversion.refuse(when, 'A task cannot have a latest end. Give it a latest start, or a maximum runtime.');
  if (checkpoint.has('RunPerTarget') || checkpoint.has('RunPerPatch')) {
    conversion.refuse(checkpoint, 'A task cannot run once for each deployment target or patch. Use a FOREACH.');
  }
  if (checkpoint.has('showprompt'))
    conversion.warn(checkpoint, 'ignored-setting', 'A task does not show its prompts. Give their values as inputs.');
  const predecessors = task.all('predecessors/pre').map((pre) => ({
    task: names.get(pre.get('PreLnr')) ?? `number ${pre.get('PreLnr')}`,
    status: statusIn(conversion, pre, 'When'),
  }));
  return {
    name: names.get(task.get('Lnr'))!,
    ...purposeOf(conversion, task),
    after: predecessors.length > 0 ? predecessors : undefined,
    any: when.has('WCTypeOR') || undefined,
    else: chosen(when, ELSE),
    elseStart: when.has('ChkWhenExec') ? conversion.refer(when.get('WhenExecute'), when.line) : undefined,
    latestStart: isTimed && when.has('LtstSt') ? momentIn(conversion, when, 'LtstSt', 'LtstTimeTZ') : undefined,
    earliestStart: after.has('AtimOn') ? momentIn(conversion, after, 'ErlstSt', 'ErlstStTimeTZ') : undefined,
    checkpoint: checkpointOf(conversion, checkpoint),
    inactive: after.get('ActFlg') === '0' || undefined,
    breakpoint: after.has('HoldFlg') || undefined,
    calendar: calendarOf(conversion, task),
    expect: expectationOf(conversion, task.at('result')),
  };
}

/** With `MrtOn`, a task keeps the limits of its object, unless it has a limit of its own. */
export function overridesOf(conversion: Conversion, task: Element): RunSettings | undefined {
  const runtime = task.at('runtime');
  const { maxRuntime, minRuntime } = limitsIn(conversion, runtime);
  if (runtime.get('MrtOn') === '0') return { maxRuntime: maxRuntime ?? false, minRuntime: minRuntime ?? false };
  return maxRuntime || minRuntime ? { maxRuntime, minRuntime } : undefined;
}

export function convertWorkflow(conversion: Conversion): void {
  const attributes = attributesOf(conversion);
  const elements = conversion.element.all('*/JobpStruct/task');
  const names = namesOf(elements);
  const head = elements.map((task) => task.get('OType')).find((type) => type === '<IF>' || type === '<FE>');
  const branches: Record<string, WorkflowTask['branch']> =
    head === '<IF>' ? { 1: 'yes', 2: 'no' } : head ? { 1: 'yes' } : {};
  const steps: Record<string, RunSettings> = {};
  const tasks = elements.map((element) => {
    const task = taskOf(conversion, element, names);
    const overrides = task.object && overridesOf(conversion, element);
    if (overrides) setOwn(steps, task.name, overrides);
    return { ...task, branch: task.object ? branches[element.get('BranchType')] : undefined };
  });

  const alarm = conversion.refer(attributes.get('RExecute'), attributes.line);
  if (alarm) conversion.attribute('TASK_ALARM', `${statusIn(conversion, attributes, 'RWhen') ?? 'ANY_OK'} ${alarm}`);
  if (conversion.element.at('DEPLOYMENT').has('DeploymentFlag')) {
    conversion.warn(
      conversion.element.at('DEPLOYMENT'),
      'ignored-setting',
      'Its deployment settings are ignored. Give what they supply as inputs.',
    );
  }
  conversion.suffix = WORKFLOW_SUFFIX;
  addExecutable(conversion, steps);
  addScripts(conversion);
  addDocumentation(conversion);
  conversion.write(TASKS_HEADING);
  for (const [index, task] of tasks.entries()) conversion.write(JSON.stringify(task), elements[index]);
}
