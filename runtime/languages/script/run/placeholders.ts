import { NOT_FOUND } from '../../../commands/objects.ts';
import { getVariable, listVariable, type Row, type RowPage } from '../../../commands/variables.ts';
import type { Command } from '../../../driver/interpreter.ts';
import { placeholdersIn, type Placeholder } from '../values/placeholders.ts';
import { errorOf, outputOf, type Answer, type Machine } from './machine.ts';
import { expand } from './templates.ts';
import { checkLength } from './variables.ts';

type Ask = (command: Command) => Answer;

/** Replaces the variables and the placeholders of a text, once. So no value can make it read a variable object. */
export function expandAll(text: string, machine: Machine, ask: Ask = (command) => machine.attempt(command)): string {
  let [result, from] = ['', 0];
  for (const placeholder of placeholdersIn(text)) {
    result += expand(text.slice(from, placeholder.at), machine) + valueOf(placeholder, machine, ask);
    from = placeholder.at + placeholder.written.length;
    checkLength(result.length);
  }
  return result + expand(text.slice(from), machine);
}

/** For the value of a variable, a prompt, a task or a condition. */
export function expandValue(text: string, machine: Machine): string {
  return machine.program.hasPlaceholders ? expandAll(text, machine) : expand(text, machine);
}

/** An attribute is read many times, and its placeholders keep their first values. */
export function expandAttribute(text: string, machine: Machine): string {
  if (!machine.program.hasPlaceholders) return expand(text, machine);
  return expandAll(text, machine, (command) => machine.recall(`placeholder ${JSON.stringify(command.input)}`, command));
}

function valueOf(placeholder: Placeholder, machine: Machine, ask: Ask): string {
  const name = expand(placeholder.name, machine).toUpperCase();
  const key = expandAll(placeholder.key, machine, ask).trim();
  const answer = ask(key === '' ? listVariable({ name, limit: 1 }) : getVariable({ name, key }));
  if (!placeholder.isCertain && errorOf(answer)?.name === NOT_FOUND) return expand(placeholder.written, machine);
  const row = key === '' ? outputOf<RowPage>(answer).items[0] : outputOf<Row>(answer);
  const value = row?.values[Number(expand(placeholder.column, machine) || 1) - 1] ?? '';
  return typeof value === 'boolean' ? (value ? 'Y' : 'N') : String(value);
}
