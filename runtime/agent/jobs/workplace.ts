import { spawnSync } from 'node:child_process';
import {
  accessSync,
  chownSync,
  closeSync,
  constants,
  fstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { delimiter, join, resolve, sep } from 'node:path';
import { withoutCredentials } from '../../base/credentials.ts';
import { setOwn } from '../../base/json.ts';
import { RESOURCES_FOLDER } from '../../commands/agents.ts';
import { readableText } from '../lines.ts';
import { ANSWERS_VARIABLE, ANSWER_COMMANDS, commandText, withQuotedEof } from './answers.ts';
import { MARK_VARIABLE } from './processes.ts';
import type { JobSpec } from './spool.ts';

const IS_WINDOWS = process.platform === 'win32';
const MOST_NOTED_BYTES = 2 ** 20;

const SHELL_COMMANDS = {
  sh: { command: ['sh'], suffix: '.sh' },
  bash: { command: ['bash'], suffix: '.sh' },
  powershell: {
    command: [IS_WINDOWS ? 'powershell' : 'pwsh', '-NoLogo', '-NoProfile', '-ExecutionPolicy', 'Bypass', '-File'],
    suffix: '.ps1',
  },
  cmd: { command: ['cmd', '/d', '/q', '/c'], suffix: '.cmd' },
};

export interface Login {
  uid: number;
  gid: number;
  name: string;
  home: string;
}

/** The private folder of one job, with its script and the files through which it talks back. */
export class Workplace {
  readonly folder = mkdtempSync(join(tmpdir(), 'packrun-job-'));
  /** Opened before the job starts, so that it cannot put a link to another file in their place. */
  private readonly opened = new Map<'answers' | 'variables', number>();

  /** Throws, with a whole sentence, if the job cannot start here. */
  prepare(spec: JobSpec, mark: string, hasTerminal: boolean) {
    const login = spec.user === undefined ? undefined : loginOf(spec.user);
    const made = [this.folder];
    const file = (name: string, text: string | Buffer) => {
      made.push(join(this.folder, name));
      writeFileSync(made.at(-1)!, text, { mode: 0o700 });
      return made.at(-1)!;
    };
    const notebook = (name: 'answers' | 'variables') => {
      this.opened.set(name, openSync(file(name, ''), 'r'));
      return made.at(-1)!;
    };

    const cwd = spec.folder ?? join(this.folder, 'work');
    if (spec.folder === undefined) made.push(mkdirSync(cwd, { recursive: true })!);
    if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
      throw new Error(`Its working folder ${cwd} does not exist. Create it, or name another.`);
    }
    const inherited = withoutCredentials();
    const env: NodeJS.ProcessEnv = {
      ...inherited,
      ...(login && { HOME: login.home, USER: login.name, LOGNAME: login.name }),
      ...spec.env,
      [MARK_VARIABLE]: mark,
      PACKRUN_VARIABLES: notebook('variables'),
    };
    const pathName = Object.keys(env).find((name) => name.toUpperCase() === 'PATH') ?? 'PATH';
    if (hasTerminal) {
      env[ANSWERS_VARIABLE] = notebook('answers');
      env[pathName] = this.folder + delimiter + (env[pathName] ?? '');
      for (const name of ANSWER_COMMANDS) {
        const { sh, cmd } = commandText(name);
        file(IS_WINDOWS ? `${name}.cmd` : name, IS_WINDOWS ? cmd : `#!/bin/sh\n${sh}\n`);
        // As a function, it keeps an answer out of the list of processes.
        if (spec.shell === 'bash') env[`BASH_FUNC_${name}%%`] = `() { ${sh}\n}`;
      }
    }

    const { command, suffix } = spec.interpreter
      ? { command: spec.interpreter, suffix: '' }
      : SHELL_COMMANDS[spec.shell ?? (IS_WINDOWS ? 'cmd' : 'sh')];
    const [name = '', ...options] = command;
    const program = findProgram(name, env[pathName], cwd);
    if (!program) throw new Error(`There is no program "${name}" on the agent's PATH. Install it, or name another.`);
    const resources = join(this.folder, 'resources');
    if (spec.resources || spec.script.includes(RESOURCES_FOLDER)) made.push(mkdirSync(resources, { recursive: true })!);
    for (const each of spec.resources ?? []) file(join('resources', each.file), Buffer.from(each.base64, 'base64'));
    const script = (hasTerminal ? withQuotedEof(spec.script) : spec.script)
      .split(RESOURCES_FOLDER)
      .join(resources + sep);
    // Windows PowerShell takes a file without a mark for the local code page.
    const text = (suffix === '.ps1' ? '\uFEFF' : '') + script.replace(/\r?\n/g, suffix === '.cmd' ? '\r\n' : '\n');
    const argv = [program, ...options, file(`script${suffix}`, text)];
    if (login) for (const path of made) chownSync(path, login.uid, login.gid);
    return { argv, cwd, env, login };
  }

  read(name: 'answers' | 'variables'): string {
    const file = this.opened.get(name);
    if (file === undefined) return '';
    const { size } = fstatSync(file);
    if (size > MOST_NOTED_BYTES)
      throw new Error(`It has set more than ${MOST_NOTED_BYTES} bytes of ${name}. Set fewer.`);
    const bytes = Buffer.alloc(size);
    readSync(file, bytes, 0, size, 0);
    const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
    return (isUtf16 ? bytes.toString('utf16le') : readableText(bytes)).replace(/^\uFEFF/, '');
  }

  remove(): void {
    for (const file of this.opened.values()) closeSync(file);
    try {
      rmSync(this.folder, { recursive: true, force: true, maxRetries: 2 });
    } catch {
      // What the job has made undeletable is left to the system's own cleaning.
    }
  }
}

/** Reads `NAME=value` lines, and `NAME<<END` for a value of several lines. */
export function parseVariables(text: string): Record<string, string> {
  const variables: Record<string, string> = {};
  const lines = text.split(/\r?\n/);
  for (let at = 0; at < lines.length; at++) {
    if (lines[at]!.trim() === '') continue;
    const [, name, sign, rest = ''] = /^([^\s=<]+)(=|<<)(.*)$/s.exec(lines[at]!) ?? [];
    const end = sign === '<<' ? lines.indexOf(rest, at + 1) : at;
    if (name === undefined || end < 0) {
      throw new Error(`Line ${at + 1} of $PACKRUN_VARIABLES is neither NAME=value nor a NAME<<END that has its END.`);
    }
    setOwn(variables, name, sign === '=' ? rest : lines.slice(at + 1, end).join('\n'));
    at = end;
  }
  return variables;
}

export function findProgram(name: string, path = '', cwd = '.'): string | undefined {
  const folders = /[\\/]/.test(name) ? [''] : path.split(delimiter).filter(Boolean);
  const suffixes = IS_WINDOWS ? ['.exe', '.com', ''] : [''];
  return folders
    .flatMap((folder) => suffixes.map((suffix) => resolve(cwd, folder, name + suffix)))
    .find((candidate) => {
      try {
        accessSync(candidate, constants.X_OK);
        return statSync(candidate).isFile();
      } catch {
        return false;
      }
    });
}

/** Nothing, for the agent's own user. */
function loginOf(name: string): Login | undefined {
  const own = userInfo();
  if (name === own.username) return undefined;
  if (own.uid !== 0) {
    throw new Error(`The agent runs as ${own.username}, and only root can change to ${name}. Run an agent as ${name}.`);
  }
  const ask = (program: string, ...args: string[]) => spawnSync(program, args, { encoding: 'utf8' }).stdout?.trim();
  const [uid, gid] = [ask('id', '-u', '--', name), ask('id', '-g', '--', name)];
  if (!uid || !gid) throw new Error(`There is no user "${name}" on the agent's machine. Create it, or name another.`);
  return { name, uid: Number(uid), gid: Number(gid), home: ask('getent', 'passwd', '--', name)?.split(':')[5] ?? '/' };
}
