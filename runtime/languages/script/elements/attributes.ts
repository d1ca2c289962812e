import { ownValue, setOwn } from '../../../base/json.ts';
import { ScriptError, quoted } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { findObject } from '../run/calls.ts';
import { ALIAS_INPUT, inputOf } from '../run/inputs.ts';
import { attribute, attributesOf, jobOf } from '../run/job-text.ts';
import type { Machine } from '../run/machine.ts';
import { agentOf } from '../run/other-runs.ts';
import { expandAttribute } from '../run/placeholders.ts';
import { hideSecrets, textOfJson } from '../run/secrets.ts';
import { requireCalendar, zoneOr } from '../run/time.ts';
import { checkLength } from '../run/variables.ts';
import { hostOf, userOf } from '../run/work.ts';
import { DAY_MS, dayOfStamp, parseTime } from '../values/dates.ts';
import { trimBlanksEnd } from '../values/numbers.ts';
import { filterOf } from '../values/wildcards.ts';
import { instantOf, wallClock } from '../values/zones.ts';
import { BLANK, chapter, type Limit } from './element.ts';
import { listOf } from './mail.ts';

const EARLIEST = 'EARLIEST_START_TIME';

const nameIn = (args: Arguments) => args.name(0).toUpperCase();
const plain = (machine: Machine, name: string) => ownValue(attributesOf(machine), name) ?? '';

const loginUser = (machine: Machine) => userOf(machine, attribute(machine, 'LOGIN'), hostOf(machine));

/** The values of attributes that are not set. */
const IMPLIED: Record<string, (machine: Machine) => string | undefined> = {
  LOGIN_INFO: loginUser,
  USERID: loginUser,
  OBJECT_TITLE: (machine) => plain(machine, 'TITLE'),
  QUEUE: () => 'CLIENT_QUEUE',
  ALIAS: (machine) => textOfJson(inputOf(machine)[ALIAS_INPUT] ?? machine.turn.run.name),
};

/** A variable that has no value yet stays in the text, and is replaced when the attribute is read. */
function put(machine: Machine, name: string, value: string): void {
  checkLength(value.length);
  if (!machine.isPostProcess) setOwn(attributesOf(machine), name, value);
}

function recipientsOf(args: Arguments, machine: Machine): string[] {
  args.keyword(0, ['RECIPIENT']);
  if (machine.program.type !== 'CALL') throw new ScriptError(`${args.element.name} belongs in a notification.`);
  return listOf(attribute(machine, 'RECIPIENTS'));
}

/** An entry of a storage object is an attribute `NAME/PLATFORM = SHA256 FILE`. One that is empty sends nothing. */
function attach(args: Arguments, machine: Machine): void {
  const [store, fits] = [findObject(machine, args.name(0)), filterOf(args.name(1), true)];
  if (store?.type !== 'STORE') throw new ScriptError(`There is no storage object ${quoted(args.name(0))}. Install it.`);
  const isForAgent = (platform: string) =>
    platform === '*' || (platform === 'WINDOWS') === (agentOf(machine, hostOf(machine)).platform === 'win32');
  const entries = Object.entries(store.attributes).filter(([key]) => {
    const [name = '', platform] = key.split('/');
    return platform !== undefined && fits(name) && isForAgent(platform);
  });
  if (entries.length === 0)
    throw new ScriptError(`${store.name} has no resource ${quoted(args.name(1))} for this agent.`);
  const job = jobOf(machine);
  for (const [, entry] of entries) {
    const [, sha256, file] = /^(\S+) (.+)$/.exec(entry) ?? [];
    if (sha256 && file) job.resources = [...(job.resources ?? []).filter((it) => it.file !== file), { file, sha256 }];
  }
}

const OF_THE_WORKFLOW: Limit = {
  what: `JOBP_${EARLIEST}`,
  why: 'The workflow has started by the time that its task is generated.',
  applies: ([condition = '']) => /^JOBP_/i.test(condition),
};

export const ATTRIBUTES = chapter('Attributes', {
  GET_ATT: {
    takes: 'attribute',
    does: "An attribute's value, with its variables replaced. `LOGIN_INFO` and `USERID` are the user of the job's login, and `ALIAS` is the task's name in its workflow.",
    run(args, machine) {
      const name = nameIn(args);
      if (name === 'HOST') return hostOf(machine);
      return expandAttribute(plain(machine, name), machine) || ownValue(IMPLIED, name)?.(machine) || BLANK;
    },
  },
  GET_ATT_PLAIN: {
    takes: 'attribute',
    does: 'Its value as it is written.',
    run: (args, machine) => plain(machine, nameIn(args)) || BLANK,
  },
  GET_ATT_SUBSTR: {
    takes: 'attribute, start, length',
    does: 'A part of its value.',
    run(args, machine) {
      const start = args.whole(1, 1) - 1;
      return expandAttribute(plain(machine, nameIn(args)), machine).slice(start, start + args.whole(2)) || BLANK;
    },
  },
  ':PUT_ATT': {
    form: 'setting',
    takes: 'attribute, value',
    does: 'Sets an attribute for this run.',
    run: (args, machine) => put(machine, nameIn(args), args.text(1)),
  },
  ':PUT_ATT_APPEND': {
    form: 'setting',
    takes: 'attribute, text',
    does: "Adds to a notification's `CALL_TEXT`, without trailing blanks.",
    run: (args, machine) => put(machine, nameIn(args), plain(machine, nameIn(args)) + trimBlanksEnd(args.text(1))),
  },
  ':ADD_ATT': {
    takes: 'RECIPIENT, address, calendar?, keyword?',
    does: 'Adds a recipient to a notification, if today is a day of the calendar.',
    run(args, machine) {
      const recipients = new Set(recipientsOf(args, machine));
      const today = dayOfStamp(wallClock(machine.turn.now, zoneOr(machine)));
      if (args.given(2) && !requireCalendar(machine, args.name(2), args.name(3))(today)) return;
      put(machine, 'RECIPIENTS', [...recipients.add(args.name(1))].join(';'));
    },
  },
  ':REMOVE_ATT': {
    takes: 'RECIPIENT, address',
    does: 'Removes the recipients that fit a pattern, but never all.',
    run(args, machine) {
      const fits = filterOf(args.name(1), true);
      const left = recipientsOf(args, machine).filter((recipient) => !fits(recipient));
      if (left.length === 0) throw new ScriptError('The notification would have no recipient left.');
      put(machine, 'RECIPIENTS', left.join(';'));
    },
  },
  ':MODIFY_STATE': {
    form: 'setting',
    takes: 'property, value',
    does: "In a post-process, sets the job's `RETCODE` or `STATUS_TEXT`.",
    run(args, machine) {
      if (!machine.isPostProcess && machine.program.type === 'JOBS') {
        throw new ScriptError(':MODIFY_STATE belongs in the post-process, when the job has run.');
      }
      if (args.keyword(0, ['RETCODE', 'STATUS_TEXT']) === 'RETCODE') jobOf(machine).returnCode = args.whole(1);
      else jobOf(machine).statusText = hideSecrets(args.text(1));
    },
  },
  ':REGISTER_OUTPUTFILE': {
    takes: 'file, user login?',
    does: "Lists a file among the job's outputs.",
    run(args, machine) {
      const file = args.name(0);
      if (/[*?]/.test(file)) throw new ScriptError(`${quoted(file)} has a wildcard. Name one file.`);
      jobOf(machine).outputFiles.push(file);
    },
  },
  ':SET_CONDITION': {
    form: 'setting',
    takes: 'condition, time?',
    does: `Sets the job's \`${EARLIEST}\` as \`DD/HH:MM\`, in days from the run's start.`,
    limit: OF_THE_WORKFLOW,
    run(args, machine) {
      args.keyword(0, [EARLIEST]);
      const [written, zone] = [args.given(1), zoneOr(machine)];
      const [, days, time] = /^(\d\d)\/(\d\d:\d\d)$/.exec(written ?? '') ?? [];
      if (written && !time) throw new ScriptError(`${quoted(written)} is not a start time. Write DD/HH:MM.`);
      const day = dayOfStamp(wallClock(machine.turn.run.startedAt, zone)) + Number(days);
      jobOf(machine).notBefore = time ? instantOf(day * DAY_MS + 1000 * parseTime(`HH:MM;${time}`), zone) : undefined;
      put(machine, EARLIEST, written ?? '');
    },
  },
  GET_CONDITION: {
    takes: 'condition',
    does: `The job's \`${EARLIEST}\`.`,
    limit: OF_THE_WORKFLOW,
    run: (args, machine) => plain(machine, args.keyword(0, [EARLIEST])) || BLANK,
  },
  ':REPLACE_STRUCTURE': {
    aliases: [':REPLACE_JP_STRUCTURE'],
    form: 'setting',
    takes: 'OBJECT, workflow',
    unsupported: 'A run keeps the definition that it started with. Activate the other workflow instead.',
  },
  ':ATTACH_RES': {
    isLater: true,
    takes: 'store, resource, cache?, replace?',
    does: 'Sends the files of a storage object whose names fit along with the job, into `&$AGENT_RESOURCES_CLIENT#`.',
    limit: {
      what: 'variables in the file',
      why: 'Write such a file with WRITE_PROCESS.',
      applies: ([, , , replaces = '']) => /^Y$/i.test(replaces),
    },
    run: attach,
  },
});
