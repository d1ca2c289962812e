import { listAgents, measureFiles, type AgentInfo, type FileFacts } from '../../../commands/agents.ts';
import { describeSystem, readMembership, type SystemFacts } from '../../../commands/runs.ts';
import { ScriptError } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import { fieldOf, inputOf } from '../run/inputs.ts';
import { errorOf, outputOf, type Machine } from '../run/machine.ts';
import { MESSAGE } from '../run/messages.ts';
import { userNameOf } from '../run/other-runs.ts';
import { textOfJson } from '../run/secrets.ts';
import { hostOf } from '../run/work.ts';
import { BLANK, chapter, yesOrNo } from './element.ts';

const NO_SERVER = "It belongs to Automic's own server processes, which packrun does not have.";
const UNITS = ['BYTES', 'KB', 'MB', 'GB', 'TB'];

const used = ({ disk }: FileFacts) => disk && disk.totalBytes - disk.freeBytes;
const MEASURES: Record<string, (facts: FileFacts) => number | undefined> = {
  PATH_FILE_COUNT: ({ files }) => files,
  PATH_FOLDER_COUNT: ({ folders }) => folders,
  PATH_SPACE_USED: ({ bytes }) => bytes,
  PATH_SPACE_TOTAL: ({ bytes }) => bytes,
  PATH_SPACE_ALLOCATED: ({ bytes }) => bytes,
  PATH_SPACE_UNUSED: () => 0,
  FILESYSTEM_SPACE_TOTAL: ({ disk }) => disk?.totalBytes,
  FILESYSTEM_SPACE_FREE: ({ disk }) => disk?.freeBytes,
  FILESYSTEM_SPACE_USED: used,
};

function measure(args: Arguments, machine: Machine): number {
  const what = args.keyword(2, Object.keys(MEASURES));
  const last = machine.part<{ facts?: FileFacts }>('file system', Object);
  const ofEvent = (fact: string) => textOfJson(fieldOf(inputOf(machine), fact) ?? '') || undefined;
  const isOfEvent = args.given(1) === undefined && !last.facts;
  const path = isOfEvent ? ofEvent('path') : args.given(1);
  if (path !== undefined) {
    const agent = args.given(0) ?? (isOfEvent ? ofEvent('agent') : undefined) ?? hostOf(machine);
    const recursive = args.keyword(4, ['Y', 'N']) === 'Y';
    const isPattern = /[*?]/.test(path);
    // The agent would seek a name that is no folder in the whole tree of the folder above.
    let answer = machine.attempt(measureFiles({ agent, path, recursive: recursive && isPattern }));
    if (recursive && !isPattern && !errorOf(answer) && outputOf<FileFacts>(answer).folders > 0)
      answer = machine.attempt(measureFiles({ agent, path, recursive }));
    const facts = errorOf(answer) ? undefined : outputOf<FileFacts>(answer);
    const isMissing = facts && !facts.exists && !(isPattern && facts.disk);
    const cause = isMissing ? `There is no ${path}.` : errorOf(answer)?.message;
    if (cause !== undefined) machine.softError(MESSAGE.agentUnavailable, cause, cause);
    if (cause !== undefined) return 0;
    last.facts = facts;
  }
  if (!last.facts)
    throw new ScriptError('The first GET_FILESYSTEM of a script needs a path, unless a file event started it.');
  const power = what.endsWith('COUNT') ? 0 : Math.max(0, UNITS.indexOf(args.given(3)?.toUpperCase() ?? ''));
  return Math.floor((MEASURES[what]!(last.facts) ?? 0) / 1024 ** power);
}

function version(args: Arguments, machine: Machine) {
  const isAgent = args.keyword(0, ['SERVER', 'INITIALDATA', 'AGENT']) === 'AGENT';
  const found = isAgent
    ? machine.ask<AgentInfo[]>(listAgents({ agent: args.name(3) }))[0]
    : machine.ask<SystemFacts>(describeSystem());
  if (!found) return machine.softError(MESSAGE.noAgent, args.name(3));
  const parts = ['ALL', 'MAJOR', 'MINOR', 'PATCH', 'RELEASE_IDENTIFIER'];
  return /^(\d+)\.(\d+)\.(\d+)(.*)$/.exec(found.version)?.[parts.indexOf(args.keyword(2, parts))] || BLANK;
}

const userPart = (machine: Machine, index: number) => userNameOf(machine).split('/')[index] || BLANK;

export const SYSTEM = chapter('Users, agents and the system', {
  SYS_USER_NAME: { does: 'Who started the run, up to a `/`.', run: (_, machine) => userPart(machine, 0) },
  SYS_USER_DEP: { does: "What follows the `/` in that user's name.", run: (_, machine) => userPart(machine, 1) },
  SYS_USER_LNAME: { does: "That user's whole name.", run: (_, machine) => userNameOf(machine) || BLANK },
  SYS_USER_LANGUAGE: { does: '`E`, since messages are in English.', run: () => 'E' },
  IS_GROUP_MEMBER: {
    takes: 'user, group',
    does: '1 if a valid token of the user has the group, and otherwise 0.',
    run: (args, machine) => Number(machine.ask<boolean>(readMembership({ user: args.name(0), group: args.name(1) }))),
  },
  SYS_USER_ALIVE: {
    takes: 'user, department?',
    unsupported: 'Users send tokens, and have no session to be logged on to.',
  },
  SYS_ACT_CLIENT: {
    aliases: ['SYS_USER_CLIENT'],
    does: 'The namespace: in four digits, if it is a number.',
    run: (_, { turn }) => turn.run.namespace.replace(/^\d+$/, (digits) => digits.padStart(4, '0')),
  },
  SYS_ACT_CLIENT_TEXT: { does: "The namespace's name.", run: (_, { turn }) => turn.run.namespace },
  SYS_HOST_ALIVE: {
    takes: 'agent, connection?',
    does: '`Y` if an agent is online.',
    limit: {
      what: 'a connection',
      why: 'Agents hold none to SAP or to databases.',
      applies: ([, connection]) => connection !== undefined,
    },
    run: (args, machine) =>
      yesOrNo(machine.ask<AgentInfo[]>(listAgents({ agent: args.name(0) })).some((it) => it.online)),
  },
  GET_FILESYSTEM: {
    takes: 'agent?, path?, value?, unit?, subfolders?',
    does: 'A count or a size of files, or of their file system. Without a path, from the last call, or else of the file for which an event started the run.',
    run: measure,
  },
  GET_EVENT_INFO: {
    takes: 'keyword, index?',
    does: 'A field of the input with which an event started the run. `FILENAME` is its `path`.',
    run(args, machine) {
      const [input, keyword] = [inputOf(machine), args.name(0)];
      const value = fieldOf(input, keyword) ?? (/^FILE_?NAME$/i.test(keyword) ? fieldOf(input, 'path') : undefined);
      if (value === undefined) throw new ScriptError(`The event that started this run has no ${keyword}.`);
      return textOfJson(Array.isArray(value) ? (value[args.whole(1, 1, 1) - 1] ?? '') : value);
    },
  },
  GET_CONSOLE: { takes: 'keyword, index?', unsupported: 'It reads the console of z/OS, BS2000, OS/400 or SAP.' },
  GET_WIN_EVENT: { takes: 'keyword, index?', unsupported: 'No agent watches the event log of Windows.' },
  SYS_INFO: {
    takes: 'component, VERSION, part?, agent?',
    does: 'The version of packrun, or of an agent.',
    limit: {
      what: 'the load of a message queue',
      why: "It belongs to Automic's server.",
      applies: ([, what = 'VERSION']) => !/^VERSION$/i.test(what),
    },
    run: version,
  },
  GET_UC_SYSTEM_NAME: { does: '`PACKRUN`.', run: () => 'PACKRUN' },
  GET_UC_SERVER_NAME: {
    does: 'The id of the process that drives the run at this moment.',
    run: (_, machine) => `PACKRUN#${machine.ask<SystemFacts>(describeSystem()).driver}`,
  },
  SYS_SNMP_ACTIVE: { does: '`N`, since there is no SNMP connection.', run: () => 'N' },
  ':DISCONNECT': {
    takes: 'connection, name',
    unsupported: 'Agents and users hold no connection. Revoke a token instead.',
  },
  ':TERMINATE': { takes: 'connection?, name', unsupported: NO_SERVER },
  ':SHUTDOWN': { takes: 'system', unsupported: NO_SERVER },
  ':SET_UC_SETTING': { takes: 'setting, component, value', unsupported: NO_SERVER },
  GET_UC_SETTING: { takes: 'setting, component?, option?', unsupported: NO_SERVER },
  CHANGE_LOGGING: { takes: 'component', unsupported: NO_SERVER },
  MODIFY_SYSTEM: { takes: 'action, name, value?', unsupported: NO_SERVER },
  TOGGLE_SYSTEM_STATUS: { takes: 'status', unsupported: NO_SERVER },
  SYS_SERVER_ALIVE: { takes: 'process', unsupported: NO_SERVER },
  'SYS_BUSY_01, SYS_BUSY_10, SYS_BUSY_60': { unsupported: NO_SERVER },
  ILM: { takes: 'action, partition?, check?', unsupported: "It manages the partitions of Automic's database." },
});
