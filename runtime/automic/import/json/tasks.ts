import { variableOfKey } from '../../../languages/script/run/inputs.ts';
import type { Element } from '../xml.ts';
import { element, nested, type Assume, type Fields, type Reader } from './fields.ts';

const DEEPEST_CONDITION = 50;
const LAYOUT = ['row', 'column', 'predecessors', 'childflags', 'connected_to_end'];

/** The rows of a list, by the number of the task that each names. */
function byTask(object: Fields, list: string, field = 'workflow_line_number'): (task: string) => Fields[] {
  const groups = new Map<string, Fields[]>();
  for (const row of object.all(list)) {
    const task = row.text(field);
    if (!groups.get(task)?.push(row)) groups.set(task, [row]);
  }
  return (task) => groups.get(task) ?? [];
}

/** They come as a flat list, in which a condition begins a block and an `F` ends it. */
function conditionsOf(rows: Fields[], values: Fields[]): Element[] {
  const blocks: Element[][] = [[]];
  const numberOf = (row: Fields) => Number(row.text('condition_line_number'));
  for (const row of rows.toSorted((a, b) => numberOf(a) - numberOf(b))) {
    const kind = row.ignore('occurrence').choice('type', { C: 'condition', A: 'action', F: 'end' });
    const params = values
      .filter((it) => Number(it.text('condition_link_line_number')) === numberOf(row))
      .map((it) => element('param', { name: it.ignore('type').text('variable'), value: it.raw('value') }));
    if (kind === undefined || (kind === 'end' ? blocks.length === 1 : blocks.length > DEEPEST_CONDITION)) continue;
    const when = element('when');
    const rule = element(kind, { id: row.text('name'), active: row.has('active') }, [nested('params', params), when]);
    if (kind === 'end') blocks.pop();
    else blocks.at(-1)!.push(rule);
    if (kind === 'condition') blocks.push(when.children);
  }
  return blocks[0]!;
}

function calendarsOf(task: Fields, rows: Fields[]): Element {
  const match = task.choice('calendar_condition_type', { 1: 'CCTypeAll', 2: 'CCTypeOne', 3: 'CCTypeNone' });
  if (match === undefined || rows.length === 0) return element('calendars');
  const keywords = rows.map((row) =>
    element('cale', { CaleName: row.ignore('line_number').text('calendar'), CaleKeyName: row.text('calendar_event') }),
  );
  return element('calendars', { CaleOn: true, [match]: true }, keywords);
}

function startOf(task: Fields, assume: Assume): Element {
  const [, days, hours, minutes] = /^(\d\d)(\d\d)(\d\d)$/.exec(task.text('earliest_start_time')) ?? [];
  if (days === undefined) task.choice('earliest_start_time', {});
  else assume('earliest_start_time to be days, hours and minutes');
  const time = days === undefined ? {} : { AtimOn: true, ErlstStDays: days, ErlstStTime: `${hours}:${minutes}` };
  return element('after', { ActFlg: task.has('active'), ...time });
}

/** A name that has several rows is an array, whose form is not known. Its further rows stay unread. */
function valuesOf(rows: Fields[]): Element {
  const values = new Map<string, string>();
  for (const row of rows) {
    const name = `&${variableOfKey(row.text('variable_name'))}`;
    row.ignore('prompt_set_line_number', 'prompt_set', 'type', 'alternative_view');
    if (!values.has(name)) values.set(name, row.raw('value'));
  }
  const list = [...values].map(([Name, Value]) => element('row', { Name, Value }));
  return nested('dynvalues/dyntree', [element('node', { id: 'VALUE' }, [nested('VALUE/Values', list)])]);
}

/** A schedule's tasks are written as a workflow's are. */
function tasksOf(object: Fields, assume: Assume): Element[] {
  const [links, calendars] = [byTask(object, 'line_conditions'), byTask(object, 'calendar_conditions')];
  const [rules, params] = [byTask(object, 'conditions'), byTask(object, 'condition_values')];
  const prompts = byTask(object, 'prompt_elements', 'line_number');
  if (object.all('conditions').length > 0)
    assume('execution_time 1 to be before a task and 2 after it, and each condition to apply each time');
  return object.all('workflow_definitions').map((task) => {
    const Lnr = task.ignore(...LAYOUT).text('line_number');
    if (rules(Lnr).length > 0) task.ignore('has_preconditions', 'has_postconditions');
    const at = (time: string) => (row: Fields) => row.text('execution_time') === time;
    const conditions = (time: string) => conditionsOf(rules(Lnr).filter(at(time)), params(Lnr).filter(at(time)));
    const predecessors = links(Lnr).map((row) =>
      element('pre', {
        PreLnr: row.ignore('line_number').text('predecessor_line_number'),
        When: row.text('ok_status'),
      }),
    );
    const reaction = task.choice('precondition_error_action', { A: 'WElseA', H: 'WElseH', X: 'WElseX', S: 'WElseS' });
    const names = { Lnr, OType: task.text('object_type'), Object: task.text('object_name'), Alias: task.text('alias') };
    return element('task', names, [
      nested('predecessors', predecessors),
      element('when', reaction === undefined ? {} : { [reaction]: true }),
      startOf(task, assume),
      calendarsOf(task, calendars(Lnr)),
      element('checkpoint', { RollbackFlag: task.has('rollback_enabled') }),
      element('result', {
        RWhen: task.text('postcondition_ok_status'),
        RRepOn: task.has('postcondition_max_repeats'),
        RRepMTimes: task.text('postcondition_max_repeats'),
        RRepWait: task.text('postcondition_repeat_waittime'),
      }),
      nested('preconditions/PreCon/conditions', conditions('1')),
      nested('postconditions/PostCon/conditions', conditions('2')),
      valuesOf(prompts(Lnr)),
    ]);
  });
}

export const readWorkflow: Reader = (object, assume) => {
  object.at('workflow_attributes').ignore('activation_at_runtime', 'reuse_agent_group', 'inherit_priority');
  return { children: [nested('JOBP/JobpStruct', tasksOf(object, assume))] };
};

export const readSchedule: Reader = (object, assume) => {
  const schedule = object.at('schedule_attributes').ignore('activation_at_runtime', 'start_time');
  return {
    attributes: { Period: schedule.text('period') },
    children: [nested('JSCH/JschStruct', tasksOf(object, assume))],
  };
};
