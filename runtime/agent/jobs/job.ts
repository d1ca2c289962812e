import { spawn } from 'node:child_process';
import { chownSync, closeSync, constants as flags, existsSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { ActionFailure } from '../../../actions/bundle.ts';
import { messageOf } from '../../base/errors.ts';
import { JOB_FAILED, JOB_NOT_STARTED } from '../../commands/agents.ts';
import { TIMEOUT } from '../../commands/basic.ts';
import { CANCELLED } from '../../hosts/runner.ts';
import { signalTree } from './processes.ts';
import { Prompter } from './prompter.ts';
import { MAX_REPORT_BYTES, ReportWriter } from './report-writer.ts';
import type { JobEnd, JobSpec, Spool } from './spool.ts';
import { Workplace, findProgram, parseVariables } from './workplace.ts';

const TICK_MS = 25;
/** Between SIGTERM and SIGKILL. */
const GRACE_MS = 3000;
/** A daemon that a job leaves behind may keep its output open for ever. */
const LAST_OUTPUT_MS = 500;

/** Node's own pipes are sockets, which `> /dev/stderr` cannot open. One real pipe also keeps both streams in order. */
const THROUGH_PIPE = 'mkfifo "$0" && (cat "$0" &) && exec "$@" >"$0" 2>&1';

interface Started {
  pid?: number;
  prompter?: Prompter;
  /** Gives the return code, once the output has been read. */
  exited: Promise<number>;
}

/** One job, from its start to the note of its end. */
export class Job {
  private readonly report: ReportWriter;
  private stopping?: { error: ActionFailure; done: Promise<void> };

  constructor(
    private readonly spec: JobSpec,
    private readonly spool: Spool,
    private readonly mark: string,
    private readonly onChange: () => void,
  ) {
    this.report = new ReportWriter(
      spool.reportFile,
      spec.secrets,
      Math.min(spec.maxReportBytes ?? Infinity, MAX_REPORT_BYTES),
    );
  }

  async run(): Promise<JobEnd> {
    const { report } = this;
    const end: JobEnd = { startedAt: Date.now(), ms: 0, variables: {}, lines: 0 };
    const began = performance.now();
    let workplace: Workplace | undefined;
    try {
      workplace = new Workplace();
      const started = await this.start(workplace);
      const ticker = setInterval(() => this.tick(started, performance.now() - began), TICK_MS);
      end.returnCode = await started.exited.finally(() => clearInterval(ticker));
      await this.stopping?.done;
      end.variables = parseVariables(workplace.read('variables'));
    } catch (error) {
      const [name, lead] =
        end.returnCode === undefined ? [JOB_NOT_STARTED, 'The job did not start.'] : [JOB_FAILED, 'The job has run.'];
      end.error = { name, message: report.mask(`${lead} ${messageOf(error)}`) };
    }
    report.close();
    workplace?.remove();
    const error = this.stopping?.error ?? end.error;
    return { ...end, error, ms: Math.round(performance.now() - began), lines: report.lines, reportFault: report.fault };
  }

  private async start(workplace: Workplace): Promise<Started> {
    const { spec, report, spool, onChange } = this;
    const { interactive = false } = spec;
    const hasTerminal = interactive || spec.script.includes('UC4_AUTO_ANSWER');
    const { argv, cwd, env, login } = workplace.prepare(spec, this.mark, hasTerminal);
    const isPosix = process.platform !== 'win32';
    if (isPosix && !hasTerminal) argv.unshift('/bin/sh', '-c', THROUGH_PIPE, join(workplace.folder, 'output'));
    // Node can change the user too, but gives it none of its other groups.
    const setpriv = login && findProgram('setpriv', process.env.PATH);
    if (setpriv) argv.unshift(setpriv, `--reuid=${login.uid}`, `--regid=${login.gid}`, '--init-groups');
    const options = { cwd, env, ...(login && !setpriv && { uid: login.uid, gid: login.gid }) };
    const [program = '', ...args] = argv;

    if (!hasTerminal) {
      const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'], detached: isPosix });
      const streams = [child.stdout, child.stderr];
      for (const stream of streams) stream.on('data', (data: Buffer) => report.write(data));
      const exited = new Promise<number>((resolve, reject) => {
        child.on('error', reject);
        child.on('exit', () => setTimeout(() => streams.forEach((stream) => stream.destroy()), LAST_OUTPUT_MS).unref());
        child.on('close', (code, signal) => resolve(code ?? 128 + constants.signals[signal!]));
      });
      return { pid: child.pid, exited };
    }

    const { spawn: spawnInTerminal } = await import('@lydell/node-pty');
    // Wide, so that no program wraps a prompt; dumb, so that none paints.
    const pty = spawnInTerminal(program, args, { ...options, name: 'dumb', cols: 1000, rows: 50, encoding: null });
    const device = 'ptsName' in pty && typeof pty.ptsName === 'string' ? pty.ptsName : undefined;
    if (login && device && existsSync(device)) chownSync(device, login.uid, -1);
    // Node takes a terminal that nobody has open for ended, and drops what the job printed last.
    if (device && process.platform === 'linux') {
      const held = openSync(device, flags.O_RDONLY | flags.O_NOCTTY);
      pty.onExit(() => closeSync(held));
    }
    const terminal = { pid: pty.pid, device, type: (keys: string) => pty.write(keys) };
    const readAnswers = () => workplace.read('answers');
    const prompter = new Prompter({ terminal, report, spool, interactive, readAnswers, onChange });
    pty.onData((data: string | Buffer) => prompter.hear(Buffer.from(data)));
    const exited = new Promise<number>((resolve) =>
      pty.onExit(({ exitCode, signal }) => resolve(signal ? 128 + signal : exitCode)),
    );
    return { pid: pty.pid, prompter, exited };
  }

  private tick({ pid, prompter }: Started, ranMs: number): void {
    if (this.stopping) return;
    const { timeoutMs = Infinity } = this.spec;
    const stop = (error: ActionFailure) => void (this.stopping = { error, done: this.endTree(pid) });
    if (existsSync(this.spool.fileOf('stop'))) return stop(CANCELLED);
    if (ranMs >= timeoutMs)
      return stop({ name: TIMEOUT, message: `The job did not finish within ${timeoutMs / 1000} s.` });
    try {
      prompter?.look();
    } catch (error) {
      stop({
        name: JOB_FAILED,
        message: `The job was stopped, since its prompts cannot be answered. ${messageOf(error)}`,
      });
    }
  }

  private async endTree(pid: number | undefined): Promise<void> {
    const killAt = performance.now() + GRACE_MS;
    signalTree(pid, this.mark, 'SIGTERM');
    // A process may be forking just as it is killed, so it takes more than one pass.
    do await delay(2 * TICK_MS);
    while (
      signalTree(pid, this.mark, performance.now() < killAt ? 0 : 'SIGKILL') &&
      performance.now() < killAt + GRACE_MS
    );
  }
}
