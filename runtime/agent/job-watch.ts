import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Execution } from '../hosts/host.ts';
import type { JobEnd, Spool } from './jobs/spool.ts';
import type { JobSupervisor } from './jobs/supervisor.ts';
import { PAGE_BYTES, type Channel } from './protocol.ts';

const LOOK_MS = 200;
/** A page that is not yet full is stored again this often at first, and less often as the job gets older. */
const FIRST_FLUSH_MS = 1000;
const SLOWEST_FLUSH_MS = 15_000;
const SLOWEST_ASKING_MS = 5000;
const TAIL_LINES = 200;
const TAIL_BYTES = 32_000;

/** Follows one job through its spool: stores its report as it grows, and passes prompts and answers on. */
export class JobWatch {
  private readonly since = performance.now();
  private readonly report: number;
  private stored: number;
  private flushedAt = this.since;
  private shown?: { serial: number; since: number; askAt: number };
  private page?: Buffer;

  constructor(
    private readonly spool: Spool,
    private readonly supervisor: JobSupervisor,
    private readonly channel: Channel,
  ) {
    this.report = openSync(spool.reportFile, 'a+', 0o600);
    this.stored = (spool.read('pages') ?? 0) * PAGE_BYTES;
  }

  /** Gives nothing if the job's supervisor has died. */
  async untilEnd(leaving?: AbortSignal): Promise<Execution | undefined> {
    const { spool, supervisor } = this;
    try {
      for (;;) {
        leaving?.throwIfAborted();
        const end = spool.read('end');
        const isOver = end !== undefined || !supervisor.isKeeping(spool);
        await this.storeReport(isOver);
        await this.passPrompt(isOver);
        if (isOver) return end && this.executionOf(end);
        if (!spool.read('end')) await supervisor.awaitNews(spool, LOOK_MS);
      }
    } finally {
      closeSync(this.report);
    }
  }

  private async storeReport(isOver: boolean): Promise<void> {
    const { size } = fstatSync(this.report);
    const now = performance.now();
    const pauseMs = Math.min(FIRST_FLUSH_MS + (now - this.since) / 10, SLOWEST_FLUSH_MS);
    const upTo = isOver || now >= this.flushedAt + pauseMs ? size : size - (size % PAGE_BYTES);
    while (this.stored < upTo) {
      const page = Math.floor(this.stored / PAGE_BYTES);
      const length = Math.min(PAGE_BYTES, upTo - page * PAGE_BYTES);
      if (!this.page || this.page.length < length) this.page = Buffer.allocUnsafe(length);
      readSync(this.report, this.page, 0, length, page * PAGE_BYTES);
      await this.channel.putPage(page, this.page.subarray(0, length));
      this.stored = page * PAGE_BYTES + length;
      this.flushedAt = now;
      if (length === PAGE_BYTES) this.spool.write('pages', page + 1);
    }
  }

  private async passPrompt(isOver: boolean): Promise<void> {
    const noted = this.spool.read('prompt');
    if (noted === undefined) return;
    const now = performance.now();
    if (noted === null || isOver) {
      if (this.shown?.serial !== 0) await this.channel.prompt(null);
      this.shown = { serial: 0, since: now, askAt: Infinity };
      return;
    }
    if (this.shown?.serial !== noted.serial) this.shown = { serial: noted.serial, since: now, askAt: now };
    if (now < this.shown.askAt) return;
    const answer = await this.channel.prompt(noted);
    this.shown.askAt = answer ? Infinity : now + Math.min((now - this.shown.since) / 10, SLOWEST_ASKING_MS);
    if (answer) this.spool.write('answer', answer);
  }

  private executionOf({ startedAt, ms, returnCode, error, variables, lines, reportFault }: JobEnd): Execution {
    const bytes = fstatSync(this.report).size;
    const tail = Buffer.alloc(Math.min(bytes, TAIL_BYTES));
    readSync(this.report, tail, 0, tail.length, bytes - tail.length);
    const whole = tail
      .toString()
      .split('\n')
      .slice(tail.length < bytes ? 1 : 0, -1);
    const log = whole.slice(-TAIL_LINES);
    if (log.length < lines) log.unshift(`(${lines - log.length} earlier lines are in "packrun runs report")`);
    if (reportFault) log.push(reportFault);
    const outcome = error ? { error, returnCode } : { output: { variables, report: { bytes, lines } }, returnCode };
    return { outcome, startedAt, ms, log };
  }
}
