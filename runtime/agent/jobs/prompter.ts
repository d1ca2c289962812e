import { spawnSync } from 'node:child_process';
import { closeSync, constants, openSync, readSync, rmSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { Answers, EOF_ANSWER } from './answers.ts';
import { readsTerminal } from './processes.ts';
import type { ReportWriter } from './report-writer.ts';
import type { Spool } from './spool.ts';

/** How long the output must rest before a prompt is looked for. */
const SETTLED_MS = 30;
/** Where it is not certain that a program reads: before an automatic answer, and before EOF or an operator. */
const LIKELY_MS = 250;
const OVERDUE_MS = 2000;
const GUESS_MS = 20;
const RAREST_GUESS_MS = 60_000;
/** A shorter password would be masked all over the report. */
const SHORTEST_MASKED = 4;
const OPERATOR_PATIENCE_MS = 24 * 3_600_000;
const EOF_KEYS = process.platform === 'win32' ? '\x1a\r' : '\x04';

export interface Terminal {
  pid: number;
  /** The path of its device, where it has one. */
  device?: string;
  type(keys: string): void;
}

export interface PrompterOptions {
  terminal: Terminal;
  report: ReportWriter;
  spool: Spool;
  interactive: boolean;
  /** The text of the file of answers. */
  readAnswers(): string;
  /** The agent has something new to see in the spool. */
  onChange(): void;
}

/** Notices that a job waits for input, and gives it an automatic answer, an operator's, or EOF. */
export class Prompter {
  private readonly answers = new Answers();
  private heardAt = performance.now();
  private nextLookAt = 0;
  /** The part of the open line that was there when the last answer was typed. */
  private answered = '';
  /** The `heardAt` after which the job was seen to be blocked in reading. */
  private blockedSince = 0;
  private serial = 0;
  private askedAt?: number;
  /** An EOF was typed on a guess. These lines go to the report if a program takes it. */
  private guess?: string[];
  private nextGuessAt = 0;

  constructor(private readonly options: PrompterOptions) {}

  /** The job has printed something. */
  hear(data: Buffer): void {
    const { report } = this.options;
    if (this.guess) this.settleGuess();
    if (this.askedAt !== undefined) this.withdraw();
    if (data.includes(0x0a)) this.answered = '';
    report.write(data);
    this.heardAt = performance.now();
    this.nextLookAt = this.nextGuessAt = 0;
  }

  /** Called often. A job that stays quiet is looked at less and less. */
  look(): void {
    const { terminal, report, interactive } = this.options;
    const now = performance.now();
    const quietMs = now - this.heardAt;
    if (this.askedAt !== undefined) return this.lookForOperator(now - this.askedAt);
    if (quietMs < SETTLED_MS || now < this.nextLookAt) return;
    this.nextLookAt = now + Math.min(quietMs / 2, 1000);
    if (this.guess) return;

    const reads = readsTerminal(terminal.pid, terminal.device ?? '');
    if (reads === 'no') return;
    const isCertain = reads === 'yes';
    // What it printed just before it blocked may still be on its way here.
    if (isCertain && this.blockedSince !== this.heardAt) {
      this.blockedSince = this.heardAt;
      this.nextLookAt = 0;
      return;
    }
    const prompt = stripVTControlCharacters(report.openLine.slice(this.answered.length)).split('\r').at(-1)!;
    if (!isCertain && quietMs < LIKELY_MS) return;

    this.answers.update(this.options.readAnswers());
    const { answer, trace } = isCertain || prompt ? this.answers.find(prompt, () => this.isHidden()) : { trace: [] };
    if (answer === EOF_ANSWER) return this.give(undefined, trace);
    if (answer !== undefined) {
      if (answer.length >= SHORTEST_MASKED && this.isHidden()) report.conceal(answer);
      return this.give(answer, trace);
    }
    if (!isCertain && quietMs < OVERDUE_MS) return;
    if (interactive && (isCertain || prompt)) return this.ask(prompt, trace);

    const lines = [...trace, `*** No answer for the prompt "${prompt.trim()}", so it gets EOF`];
    if (isCertain || !terminal.device) return this.give(undefined, isCertain || prompt ? lines : []);
    // A prompt that comes just now would take it too, so guesses are brief and ever rarer.
    if (now < this.nextGuessAt) return;
    this.nextGuessAt = now + Math.min(quietMs, RAREST_GUESS_MS);
    this.guess = lines;
    terminal.type(EOF_KEYS);
    setTimeout(() => this.guess && this.settleGuess(), GUESS_MS);
  }

  private give(text: string | undefined, notes: string[]): void {
    const { terminal, report } = this.options;
    for (const line of notes) report.note(line);
    if (text === undefined) report.endLine();
    this.answered = report.openLine;
    this.heardAt = performance.now();
    this.nextLookAt = 0;
    terminal.type(text === undefined ? EOF_KEYS : `${text}\r`);
  }

  /** An EOF that nobody has read is taken back, or it would answer a later prompt. */
  private settleGuess(): void {
    const wasUnread = this.withDevice((device) => readSync(device, Buffer.alloc(1)) >= 0);
    if (!wasUnread) for (const line of this.guess ?? []) this.options.report.note(line);
    this.guess = undefined;
  }

  private ask(prompt: string, trace: string[]): void {
    const { report, spool } = this.options;
    for (const line of trace) report.note(line);
    report.note(`*** The prompt "${prompt.trim()}" waits for an operator`);
    this.askedAt = performance.now();
    spool.write('prompt', { serial: ++this.serial, text: report.mask(prompt.trim()), hidden: this.isHidden() });
    this.options.onChange();
  }

  private lookForOperator(waitedMs: number): void {
    const { report, spool } = this.options;
    const answer = spool.read('answer');
    if (answer) rmSync(spool.fileOf('answer'), { force: true });
    const isAnswered = answer?.serial === this.serial;
    if (!isAnswered && waitedMs < OPERATOR_PATIENCE_MS) return;
    this.withdraw();
    if (!isAnswered) return this.give(undefined, ['*** No operator has answered within a day, so it gets EOF']);
    if (answer.secret && answer.text) report.conceal(answer.text);
    this.give(answer.text, []);
  }

  private withdraw(): void {
    this.askedAt = undefined;
    this.options.spool.write('prompt', null);
    this.options.onChange();
  }

  /** A program that asks for a password turns the echo off, but still reads whole lines. */
  private isHidden(): boolean {
    const settings = this.withDevice(
      (device) => spawnSync('stty', ['-a'], { stdio: [device], encoding: 'utf8' }).stdout,
    );
    return /\s-echo\s/.test(settings ?? '') && /\sicanon\s/.test(settings ?? '');
  }

  private withDevice<T>(use: (device: number) => T): T | undefined {
    let device: number | undefined;
    try {
      device = openSync(
        this.options.terminal.device ?? '',
        constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY,
      );
      return use(device);
    } catch {
      return undefined;
    } finally {
      if (device !== undefined) closeSync(device);
    }
  }
}
