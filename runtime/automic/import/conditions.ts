import {
  COMPARATORS,
  type Condition,
  type Rule,
  type Test,
  type Values,
} from '../../languages/automic-workflow/program.ts';
import { STATUS_NAMES } from '../../languages/automic-workflow/statuses.ts';
import type { Conversion } from './conversion.ts';
import { usableValue } from './prompts.ts';
import { variableOfElement, type Element } from './xml.ts';

const [FILE_EXISTS, FILE_IS_MISSING] = ['##911002', '##911003'];

const parameterOf = (rule: Element, place: number) =>
  rule.all('params/param').find((it) => it.get('name') === `XC_P0${place}`);
const argumentsOf = (conversion: Conversion, rule: Element) =>
  [1, 2, 3].map((place) => conversion.withPlaceholders(parameterOf(rule, place)?.attributes.value ?? '', rule.line));

/** Only what public packs show is read: nothing else tells what the arguments of the others mean. */
const unknown = (conversion: Conversion, rule: Element) =>
  conversion.refuse(
    rule,
    `The ${rule.name} "${rule.get('id')}" cannot be read in this form. Use a status condition or a script.`,
  );

export function testOf(conversion: Conversion, condition: Element): Test | undefined {
  const [first = '', second = '', third = ''] = argumentsOf(conversion, condition);
  const is = COMPARATORS.find((known) => known === second);
  if (condition.get('id') === 'USER DEFINED' && is) return { left: first, is, right: third };
  if (condition.get('id') === 'CHECK FILE' && [FILE_EXISTS, FILE_IS_MISSING].includes(third)) {
    return { agent: first, file: second, exists: third === FILE_EXISTS };
  }
  return unknown(conversion, condition);
}

export function knownStatus(conversion: Conversion, source: Element, status: string): string | undefined {
  if (STATUS_NAMES.includes(status)) return status;
  return conversion.refuse(source, `No task ends as ${status} here. Use another status.`);
}

export function postconditionOf(conversion: Conversion, condition: Element): Condition | undefined {
  if (condition.get('id') !== 'STATUS') return testOf(conversion, condition);
  const status = knownStatus(conversion, condition, parameterOf(condition, 1)?.code('value') ?? '');
  return status === undefined ? undefined : { status };
}

function actionOf(conversion: Conversion, action: Element): Rule | undefined {
  const [first = '', second = ''] = argumentsOf(conversion, action);
  const id = action.get('id');
  if (id === 'RUN TASK') return { run: true };
  if (id === 'SKIP TASK') return { skip: first };
  if (first !== '' && ['SET VALUE', 'PUBLISH VALUE'].includes(id)) return { set: first, to: second };
  if (first === '' || id !== 'EXECUTE OBJECT') return unknown(conversion, action);
  const values: Values = {};
  for (const prompt of parameterOf(action, 3)?.all('param') ?? []) {
    const variable = variableOfElement(prompt.get('name'));
    values[variable] = usableValue(conversion, prompt, variable, prompt.attributes.value ?? '');
  }
  return { execute: conversion.refer(first, action.line)!, values };
}

export function rulesOf(
  conversion: Conversion,
  list: Element,
  conditionOf: typeof postconditionOf,
): Rule[] | undefined {
  const rules = list.children.flatMap((element): Rule[] => {
    if (!['condition', 'action'].includes(element.name) || element.get('active') === '0') return [];
    const branch = (name: string) => rulesOf(conversion, element.at(name), conditionOf);
    const test = element.name === 'condition' && conditionOf(conversion, element);
    const rule =
      test === false ? actionOf(conversion, element) : test && { if: test, yes: branch('when'), no: branch('else') };
    return rule ? [{ ...rule, once: element.has('once') || undefined }] : [];
  });
  return rules.length > 0 ? rules : undefined;
}
