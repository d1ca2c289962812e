import { isNameCharacter } from '../syntax/scanner.ts';
import { parseNumber, toText, type Value } from '../values/numbers.ts';
import type { Machine } from './machine.ts';
import { statusText } from './messages.ts';
import { checkLength } from './variables.ts';

const LONGEST_NAME = 64;
const INDEX = /\[ *(\d{1,16}|&[\w$@§#]{1,64})? *\]/y;

export function predefined(name: string, machine: Machine): Value | undefined {
  return name.startsWith('$') ? machine.predefined(name, machine) : undefined;
}

/** Replaces the variables in a text, once. What names no variable stays as it is, and `&&` gives `&`. */
export function expand(template: string, machine: Machine): string {
  let result = '';
  let from = 0;
  for (let at = template.indexOf('&'); at >= 0; at = template.indexOf('&', from)) {
    result += withMessages(template.slice(from, at));
    const found = template[at + 1] === '&' ? { text: '&', end: at + 2 } : variableAt(template, at + 1, machine);
    result += found?.text ?? '&';
    from = found?.end ?? at + 1;
    checkLength(result.length);
    machine.work++;
  }
  return result + withMessages(template.slice(from));
}

/** `##1800` stands for the text of that message. */
function withMessages(text: string): string {
  if (!text.includes('##')) return text;
  return text.replace(/##(\d{1,8})(?!\d)/g, (written, number) => statusText(Number(number)) ?? written);
}

/** Text may follow a name directly. So this takes the name up to its `#`, or else the longest that is defined. */
function variableAt(template: string, start: number, machine: Machine): { text: string; end: number } | undefined {
  let end = start;
  while (end - start < LONGEST_NAME && isNameCharacter(template.charCodeAt(end))) {
    if (template[end++] === '#') break;
  }
  for (; end > start; end--) {
    const name = template.slice(start, end).toUpperCase();
    const variable = machine.variables.find(name);
    if (variable)
      return variable.items ? elementAt(template, end, name, machine) : { text: toText(variable.value), end };
    const value = name.endsWith('#') ? predefined(name, machine) : undefined;
    if (value !== undefined) return { text: toText(value), end };
    machine.work++;
  }
  return undefined;
}

function elementAt(template: string, at: number, name: string, { variables }: Machine) {
  INDEX.lastIndex = at;
  const [brackets, written] = INDEX.exec(template) ?? [''];
  const end = at + brackets.length;
  if (written === undefined) return { text: variables.texts(name, 'filled').join(';'), end };
  const index = written.startsWith('&') ? variables.require(written.slice(1).toUpperCase()).value : written;
  return { text: toText(variables.element(name, Number(parseNumber(toText(index))))), end };
}
