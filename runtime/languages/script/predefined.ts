import { RESOURCES_FOLDER } from '../../commands/agents.ts';
import { FUNCTIONS } from './elements/index.ts';
import { Arguments } from './run/arguments.ts';
import type { Machine } from './run/machine.ts';
import { agentOf } from './run/other-runs.ts';
import { hostOf } from './run/work.ts';
import type { Value } from './values/numbers.ts';

/** Each predefined variable, as the function that gives its value and that function's argument. */
export const PREDEFINED: Record<string, string> = {
  NAME: 'SYS_ACT_ME_NAME',
  RUNID: 'SYS_ACT_ME_NR',
  OBJECT_TYPE: 'SYS_ACT_ME_TYPE',
  AGENT: 'SYS_ACT_HOST',
  ACTIVATOR: 'SYS_ACT_PARENT_NAME ACT',
  ACTIVATOR_RUNID: 'SYS_ACT_PARENT_NR ACT',
  ACTIVATOR_TYPE: 'SYS_ACT_PARENT_TYPE ACT',
  PROCESSOR: 'SYS_ACT_PARENT_NAME PRC',
  PROCESSOR_RUNID: 'SYS_ACT_PARENT_NR PRC',
  PROCESSOR_TYPE: 'SYS_ACT_PARENT_TYPE PRC',
  IN_PROCESSFLOW: 'SYS_ACT_JP',
  TOP_PROCESSFLOW_NAME: 'SYS_ACT_TOP_NAME',
  TOP_PROCESSFLOW_RUNID: 'SYS_ACT_TOP_NR',
  PARTNER_TYPE: 'SYS_ACT_PTTYP',
  RESTARTED: 'SYS_ACT_RESTART',
  RESTART_COUNT: 'SYS_ACT_RESTART_COUNT',
  RESTART_RUNID: 'SYS_ACT_RESTART_ME_NR',
  RESTART_POINT: 'SYS_RESTART_POINT',
  RETURNCODE: 'GET_UC_OBJECT_STATUS   RETCODE',
  CLIENT: 'SYS_ACT_CLIENT',
  CLIENT_DESC: 'SYS_ACT_CLIENT_TEXT',
  SYSTEM: 'GET_UC_SYSTEM_NAME',
  SNMP_ACTIVE: 'SYS_SNMP_ACTIVE',
  SYS_LANGUAGE: 'SYS_USER_LANGUAGE',
  QUEUE: 'GET_ATT QUEUE',
  ALIAS: 'GET_ATT ALIAS',
  TITLE: 'GET_ATT_PLAIN TITLE',
  ARCHIVE_KEY1: 'GET_ATT_PLAIN ARCHIVE_KEY1',
  ARCHIVE_KEY2: 'GET_ATT_PLAIN ARCHIVE_KEY2',
  USER: 'SYS_USER_NAME',
  USER_FL: 'SYS_USER_LNAME',
  DEPARTMENT: 'SYS_USER_DEP',
};

/** These end in a format, as in `&$DATE_YYYYMMDD#`. */
export const FORMATTED: Record<string, string> = {
  DATE: 'SYS_DATE',
  TIME: 'SYS_TIME',
  LDATE: 'SYS_LDATE',
  PHYS_DATE: 'SYS_DATE_PHYSICAL',
  PHYS_TIME: 'SYS_TIME_PHYSICAL',
};

const PLATFORM = '$PLATFORM#';
const RESOURCES = /^\$AGENT_RESOURCES_(CLIENT|TASK)#$/;

function callOf(variable: string): string[] | undefined {
  const name = variable.slice(1, -1);
  if (!variable.endsWith('#')) return undefined;
  if (Object.hasOwn(PREDEFINED, name)) return PREDEFINED[name]!.split(' ');
  const [, kind, format] = /^((?:PHYS_)?(?:DATE|TIME)|LDATE)_(\w+)$/.exec(name) ?? [];
  return kind === undefined ? undefined : [FORMATTED[kind]!, format!];
}

export const isPredefined = (variable: string) =>
  variable === PLATFORM || RESOURCES.test(variable) || callOf(variable) !== undefined;

export function predefinedValue(variable: string, machine: Machine): Value | undefined {
  if (variable === PLATFORM) return agentOf(machine, hostOf(machine)).platform === 'win32' ? 'WINDOWS' : 'UNIX';
  if (RESOURCES.test(variable)) return RESOURCES_FOLDER;
  const [name, ...texts] = callOf(variable) ?? [];
  const element = FUNCTIONS.get(name ?? '');
  const operands = texts.map((text) => (text ? { kind: 'text' as const, text } : undefined));
  return element?.run?.(new Arguments(element, operands, machine), machine) as Value | undefined;
}
