import type { JsonObject } from '../../../base/json.ts';
import { openTask } from '../../../commands/tasks.ts';
import { ScriptError } from '../errors.ts';
import type { ScriptObject } from '../object.ts';
import { callAction } from '../run/calls.ts';
import { attribute } from '../run/job-text.ts';
import { errorOf, outputOf, type Machine } from '../run/machine.ts';
import { MESSAGE } from '../run/messages.ts';
import { hideSecrets, textOfJson } from '../run/secrets.ts';
import type { Declaration } from './element.ts';

/** Of the `mail` pack. */
export const MAIL_ACTION = 'SendMail';

export function listOf(text = ''): string[] {
  return text.split(';').flatMap((part) => part.trim() || []);
}

function send(machine: Machine, [to = '', cc = '', subject = '', text = '', attachments = '']: (string | undefined)[]) {
  const lists = { to: listOf(to), cc: listOf(cc), attachments: listOf(attachments) };
  return callAction(machine, MAIL_ACTION, { ...lists, subject: hideSecrets(subject), text: hideSecrets(text) });
}

export const isRequest = ({ attributes }: ScriptObject) => attributes.CALL_TYPE === 'REQUEST';

function request(machine: Machine, title: string, text = ''): void {
  const properties = { accept: { type: 'boolean' as const, title: 'Accept', default: true } };
  const output = { type: 'object' as const, properties, required: [] };
  const form = { title: hideSecrets(title), description: hideSecrets(text), output };
  const { accept, answeredBy } = machine.ask<JsonObject>(openTask(form), { step: 'Request' });
  if (accept === false)
    throw new ScriptError(`${textOfJson(answeredBy ?? '')} has rejected the request.`, 'Script.Rejected');
}

/** An object of type `CALL` mails its text to its recipients, or waits in the inbox until someone accepts it. */
export function sendNotification(machine: Machine): void {
  const [recipients, subject, text] = ['RECIPIENTS', 'SUBJECT', 'CALL_TEXT'].map((name) => attribute(machine, name));
  if (isRequest(machine.program.object)) return request(machine, subject ?? machine.turn.run.name, text);
  if (recipients === undefined) throw new ScriptError('The notification has no recipient. Use :ADD_ATT.');
  outputOf(send(machine, [recipients, '', subject ?? machine.turn.run.name, text]));
}

export const SEND_MAIL: Declaration = {
  takes: 'to, cc?, subject, text, attachments?',
  does: `Sends a mail through the action \`${MAIL_ACTION}\`. Lists are separated by \`;\`.`,
  action: MAIL_ACTION,
  run(args, machine) {
    const error = errorOf(send(machine, args.rest(0)));
    return error ? machine.softError(MESSAGE.mailFailed, error.message ?? '', error.message) : 0;
  },
};
