import { addComment } from '../../../commands/runs.ts';
import { ScriptError } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { jobOf } from '../run/job-text.ts';
import type { Machine } from '../run/machine.ts';
import { messageText, messageType } from '../run/messages.ts';
import { userNameOf } from '../run/other-runs.ts';
import { hideSecrets } from '../run/secrets.ts';
import { endOf } from '../run/work.ts';
import { describePlace } from '../syntax.ts';
import { BLANK, chapter } from './element.ts';
import { SEND_MAIL } from './mail.ts';

function exit(args: Arguments, machine: Machine): void {
  const returnCode = args.whole(0, 0, 0);
  const { workAt, eventAt = workAt, instructions } = machine.program;
  if (returnCode === 0) return void (machine.next = machine.isPostProcess ? instructions.length : eventAt);
  const message = `:EXIT ${returnCode} in ${describePlace(machine.place)}.`;
  machine.outcome = { status: 'failed', error: { name: 'Script.Exit', message }, returnCode };
}

function stop(args: Arguments, machine: Machine): void {
  const mode = args.keyword(0, ['', 'MSG', 'NOMSG']);
  const text = args.given(2);
  if (mode === 'NOMSG') {
    if (text !== undefined) jobOf(machine).statusText = hideSecrets(text);
    return void (machine.outcome = endOf(machine));
  }
  const number = mode === 'MSG' ? args.whole(1) : undefined;
  if (number !== undefined && (number < 50 || number > 59)) {
    throw new ScriptError(`:STOP takes the error numbers 50 to 59, and is given ${number}.`);
  }
  const message = hideSecrets(text ?? `:STOP in ${describePlace(machine.place)}.`);
  const returnCode = number === undefined ? undefined : number === 50 ? 4 : 8;
  machine.outcome = { status: 'failed', error: { name: 'Script.Stop', message }, returnCode };
}

export function comment(machine: Machine, runId: string, text: string): void {
  machine.ask(addComment({ runId, at: machine.turn.now, user: userNameOf(machine), text: hideSecrets(text) }));
}

export const ERRORS = chapter('Errors and messages', {
  ':EXIT': {
    takes: 'code?',
    does: 'Ends the script. With 0 its job still runs; any other code fails the run, as its `returnCode`.',
    run: exit,
  },
  ':STOP': {
    takes: 'mode?, number?, text?',
    does: 'Ends the run before its job: well with `NOMSG`, and otherwise as failed, with a message after `MSG`.',
    run: stop,
  },
  ':ON_ERROR': {
    takes: 'reaction',
    does: 'Whether an error that a function reports ends the script (`ABEND`) or not (`RESUME`).',
    run: (args, { registers }) => void (registers.abends = args.keyword(0, ['RESUME', 'ABEND']) === 'ABEND'),
  },
  ':SET_LAST_ERR': {
    takes: 'number, insert?',
    does: 'Sets the last error. 0 clears it.',
    run(args, { registers }) {
      const number = args.whole(0);
      registers.lastError = number === 0 ? undefined : { number, insert: args.text(1, '') };
    },
  },
  SYS_LAST_ERR_NR: {
    does: "The last error's number, or 0.",
    run: (_, { registers }) => registers.lastError?.number ?? 0,
  },
  SYS_LAST_ERR_INS: {
    does: "The variable parts of the last error's message.",
    run: (_, { registers }) => registers.lastError?.insert || BLANK,
  },
  SYS_LAST_ERR_SYSTXT: {
    does: 'What the agent or action said of the last error.',
    run: (_, { registers }) => registers.lastError?.system || BLANK,
  },
  GET_MSG_TXT: {
    takes: 'number, insert?',
    does: 'The text of an error or a status that packrun gives. Of any other, the number and the insert.',
    run: (args) => (args.whole(0) === 0 ? BLANK : messageText(args.whole(0), args.text(1, ''))),
  },
  GET_MSG_TYPE: {
    takes: 'number',
    does: '`E` for an error and `I` for a status that packrun gives.',
    run: (args) => messageType(args.whole(0)) ?? BLANK,
  },
  ':SEND_MSG': {
    takes: 'user, department, text',
    does: "Leaves a message for a user in the run's report and comments.",
    run(args, machine) {
      const message = `Message for ${args.text(0)}/${args.text(1)}: ${args.text(2)}`;
      comment(machine, machine.turn.run.runId, message);
      machine.print(message);
    },
  },
  SEND_MAIL,
  ':SEND_SNMP_TRAP': {
    takes: 'code, parameter...',
    unsupported: 'packrun has no SNMP connection. Call an action instead.',
  },
});
