import type { Diagnostic } from '../../base/diagnostics.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { Surroundings } from '../language.ts';
import { isImported } from './object.ts';
import { isPredefined } from './predefined.ts';
import type { Instruction, Program } from './program.ts';
import { fieldFor } from './run/calls.ts';
import { variableOfKey } from './run/inputs.ts';
import { constantOf, type Expression, type Place } from './syntax.ts';
import { Findings } from './syntax/findings.ts';

/** The statements that give a value to the variable that they name first. */
const SETTERS = new Set([':DEFINE', ':CONST', ':PSET', ':RSET', ':READ', ':RESOLVE']);
const IN_TEXT = /&&|&([A-Za-z_$@§][\w$@§]{0,63}#)/g;
const MOST_UNSET = 100;

/** Finds what takes more than one line or one object to see. */
export function checkScript(program: Program, surroundings: Surroundings): Diagnostic[] {
  const findings = new Findings(program.object.name);
  for (const { name, element, place } of program.actions) {
    if (typeof surroundings.findAction(name) !== 'string') continue;
    const message = `${element} calls the action ${name}, which no pack has. Install or give a pack that supplies it.`;
    findings.add('unsupported', 'missing-action', place, message);
  }
  for (const { name, place, isOptional } of program.missing) {
    const message = `There is no include ${name}, so a run fails here. Install ${name}.uc4, or put it beside this file.`;
    if (!isOptional) findings.add('warning', 'missing-include', place, message);
  }
  const { object, instructions } = program;
  if (object.type === undefined && Object.values(object.tabs).every(({ text }) => text.trim() === '')) {
    const isEmpty = Object.keys(object.documentation).length === 0;
    if (isEmpty)
      findings.add('warning', 'empty-script', instructions[0]!.place, 'The script is empty, and does nothing.');
  }
  checkActivations(program, surroundings, findings);
  // What is missing may be the very thing that sets a variable, or that uses this include.
  // An imported object gets its variables from workflows that are not in sight.
  if (program.type !== 'JOBI' && program.missing.length === 0 && !isImported(object)) findUnset(program, findings);
  return findings.diagnostics;
}

/** Looks at each activation with the statements that fill the read buffer before it. */
function checkActivations({ instructions }: Program, surroundings: Surroundings, findings: Findings): void {
  const secrets = new Set<string>();
  let buffered: { key: string; isSecret: boolean; place: Place }[] = [];
  for (const [at, instruction] of instructions.entries()) {
    const before = instructions[at - 1];
    const isSecret = (value?: Expression) =>
      value?.kind === 'variable'
        ? secrets.has(value.name)
        : value?.kind === 'result' && before?.op === 'call' && before.element.name === 'GET_LOGIN';
    if (instruction.op === 'set' && isSecret(instruction.value)) secrets.add(instruction.variable.name);
    if (instruction.op !== 'call') continue;
    const { element, operands, place } = instruction;
    const name = constantOf(operands[0]);
    if (element.name.endsWith('_BUFFER') && name) buffered.push({ key: name, isSecret: isSecret(operands[1]), place });
    if (element.name !== 'ACTIVATE_UC_OBJECT') continue;

    const given = buffered;
    buffered = [];
    if (name === undefined) continue;
    if (!surroundings.hasDefinition(name) && !surroundings.hasDefinition(name.toUpperCase())) {
      const message = `There is no action or definition named "${name}". Install it before this line runs.`;
      findings.add('warning', 'unknown-definition', place, message);
      continue;
    }
    const action = given.length > 0 ? surroundings.findAction(name) : '';
    if (typeof action === 'string') continue;
    for (const entry of given) {
      const field = fieldFor(action.input, entry.key);
      if (field === undefined && action.input.additionalProperties !== true) {
        const message = `${name} has no input ${entry.key}. It has ${Object.keys(action.input.properties).join(', ') || 'none'}.`;
        findings.add('warning', 'unknown-input', entry.place, message);
      } else if (field !== undefined && action.input.properties[field]?.['x-password'] && !entry.isSecret) {
        const message = `${entry.key} is a password, and a plain text stays in the run's state. Take it from GET_LOGIN.`;
        findings.add('warning', 'plain-password', entry.place, message);
      }
    }
  }
}

function findUnset({ instructions, object, prompts }: Program, findings: Findings): void {
  const set = new Set(Object.keys({ ...object.variables, ...object.presets, ...prompts }).map(variableOfKey));
  for (const instruction of instructions) {
    if (instruction.op === 'set') set.add(instruction.variable.name);
    if (instruction.op !== 'call') continue;
    const [first, second] = instruction.operands;
    if (first?.kind === 'variable' && SETTERS.has(instruction.element.name)) set.add(first.name);
    if (second && instruction.element.name === ':PUBLISH') {
      set.add(second.kind === 'variable' ? second.name : second.kind === 'text' ? variableOfKey(second.text) : '');
    }
  }

  const told = new Set<string>();
  const withoutMark = new Set([...set].filter((name) => !name.endsWith('#')));
  const use = (name: string, place: Place, column: number) => {
    if (set.has(name) || told.has(name) || isPredefined(name) || told.size >= MOST_UNSET) return;
    for (let end = name.length - 1; withoutMark.size > 0 && end > 0; end--) if (set.has(name.slice(0, end))) return;
    told.add(name);
    const hint = name.startsWith('$')
      ? ' It is not one of the predefined variables.'
      : (name.length > 4 && set.size < 2000 && didYouMean(name, set).replace('"', '"&')) ||
        ' An input or a parent must supply it.';
    findings.add('warning', 'unset-variable', { ...place, column }, `&${name} is read but never set.${hint}`);
  };
  const visit = (expression: Expression | undefined, place: Place): void => {
    if (expression?.kind === 'variable') {
      use(expression.name, place, expression.column);
      visit(expression.index, place);
    } else if (expression?.kind === 'template') {
      for (const { 1: name, index } of expression.text.matchAll(IN_TEXT)) {
        if (name) use(name.toUpperCase(), place, expression.column + index);
      }
    } else if (expression?.kind === 'arithmetic') {
      visit(expression.left, place);
      visit(expression.right, place);
    } else if (expression?.kind === 'condition') {
      for (const { left, values } of expression.comparisons) for (const part of [left, ...values]) visit(part, place);
    }
  };
  for (const instruction of instructions) for (const part of expressionsOf(instruction)) visit(part, instruction.place);
}

function expressionsOf(instruction: Instruction): (Expression | undefined)[] {
  if (instruction.op === 'call') return instruction.operands;
  if (instruction.op === 'set') return [instruction.variable, instruction.value];
  if (instruction.op === 'unless') return [instruction.condition];
  if (instruction.op === 'open') return [instruction.handle];
  return 'value' in instruction ? [instruction.value] : [];
}
