import type { Command } from 'commander';
import { ownValue } from '../../base/json.ts';

const KIND_OF_GROUP: Record<string, string> = {
  vars: 'variable',
  sync: 'sync',
  calendars: 'calendar',
  schedules: 'schedule',
};

const commandOf = (parent: Command | undefined, name: string) => parent?.commands.find((it) => it.name() === name);

/** Where words may stand for a command of another group, a sentence that names it. */
export function commandMeant(program: Command, [group = '', verb = '', name]: string[]): string | undefined {
  if (group === 'run') return commandOf(commandOf(program, 'runs'), verb) && `Did you mean "packrun runs ${verb}"?`;
  const kind = ownValue(KIND_OF_GROUP, group);
  if (!kind || commandOf(commandOf(program, group), verb)) return undefined;
  const object = `${kind} ${name === undefined || name.startsWith('-') ? 'NAME' : name}`;
  if (['remove', 'delete', 'rm'].includes(verb)) return `Did you mean "packrun objects remove ${object}"?`;
  if (['show', 'get'].includes(verb)) return `Did you mean "packrun objects show ${object}"?`;
  if (['create', 'add'].includes(verb) && group !== 'vars')
    return `Declare a ${kind} object in an .objects.yaml file, and give that to "packrun install".`;
  return undefined;
}
