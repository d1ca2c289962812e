import { setMaxListeners } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sleep, systemClock } from '../base/clock.ts';
import { PackrunError, messageOf } from '../base/errors.ts';
import { readIfPresent } from '../packs/local.ts';
import { AgentActions } from './actions.ts';
import { FileWatcher, SCAN_MS } from './file-watcher.ts';
import { isRunning } from './jobs/processes.ts';
import { Link } from './link.ts';
import { Poller } from './poller.ts';
import type { AgentFacts, Poll } from './protocol.ts';
import { TaskRunner } from './task-runner.ts';

const FAREWELL_MS = 2000;

export interface AgentOptions {
  url: string;
  token: string;
  name: string;
  facts: AgentFacts;
  /** How many agent tasks it carries out at once. */
  slots: number;
  /** Its own, and the same after a restart. */
  folder: string;
  say: (line: string) => void;
}

/** Takes work from the API and carries it out. It only ever connects outward. */
export class Agent {
  private readonly closing = new AbortController();
  private readonly link: Link;
  private readonly actions: AgentActions;
  private readonly taskRunner: TaskRunner;
  private readonly poller: Poller;

  constructor(private readonly options: AgentOptions) {
    const { name, folder, url, say } = options;
    setMaxListeners(0, this.closing.signal);
    this.link = new Link({ ...options, closing: this.closing.signal });
    this.actions = new AgentActions(this.link, join(folder, 'packs'));
    this.taskRunner = new TaskRunner({
      agent: name,
      folder: join(folder, 'errands'),
      runAction: (assignment, { ticket }, signal) => this.actions.run(assignment, ticket.token, signal),
    });
    this.poller = new Poller({
      ...options,
      api: {
        poll: (poll, signal) => this.link.post('poll', poll, signal),
        workOf: (ticket) => this.link.download('pages/work', ticket),
        channelOf: (ticket) => this.link.channelOf(ticket),
      },
      taskRunner: this.taskRunner,
      clock: systemClock,
      closing: this.closing.signal,
      onConnected: () => say(`The agent ${name} is connected to ${url}.`),
      warn: (message, cause) => this.warn(message, cause),
    });
  }

  /** Once `draining` aborts, it finishes and delivers what it has. Rejects if the API refuses the agent. */
  async run(draining: AbortSignal): Promise<void> {
    const { name, facts, say } = this.options;
    const { underWay } = this.poller;
    const unlock = this.lock();
    const watching = this.watchFiles(draining);
    try {
      this.taskRunner.supervisor.warmUp();
      await this.poller.run(draining).catch((error: unknown) => {
        if (error instanceof PackrunError || !draining.aborted) throw error;
      });
      if (underWay.size > 0) say(`Stopping once the work under way (${underWay.size}) is done and delivered.`);
      const farewell: Poll = { name, facts, leaving: true, settled: this.poller.settled, room: 0 };
      await this.link.post('poll', farewell, AbortSignal.timeout(FAREWELL_MS)).catch(() => undefined);
      await Promise.all(underWay.values());
    } finally {
      this.closing.abort();
      await Promise.all([watching, ...underWay.values()]);
      await this.actions.close();
      this.taskRunner.supervisor.close();
      this.link.close();
      unlock();
    }
  }

  private async watchFiles(draining: AbortSignal): Promise<void> {
    const { name, folder } = this.options;
    const { signal } = this.closing;
    const watcher = new FileWatcher({
      memory: join(folder, 'seen.json'),
      announce: (event, file) => this.link.post('arrival', { name, event, file }),
      warn: (message, cause) => this.warn(message, cause),
    });
    for (; !signal.aborted && !draining.aborted; await sleep(systemClock, SCAN_MS, signal)) {
      if (this.poller.watches)
        await watcher.scan(this.poller.watches.items).catch((error) => this.warn('Could not look for files', error));
    }
  }

  private warn(message: string, cause: unknown): void {
    if (!this.closing.signal.aborted) this.options.say(`${message}: ${messageOf(cause)}`);
  }

  /** Two processes with one folder would each take the other's agent tasks for their own. */
  private lock(): () => void {
    const { name, folder } = this.options;
    const file = join(folder, 'pid');
    const pid = Number(readIfPresent(file));
    if (pid > 0 && pid !== process.pid && isRunning(pid, '\0agent\0')) {
      throw new PackrunError(
        'conflict',
        `The agent ${name} is running already, as process ${pid}. Stop it, or choose another name.`,
      );
    }
    writeFileSync(file, String(process.pid));
    return () => rmSync(file, { force: true });
  }
}
