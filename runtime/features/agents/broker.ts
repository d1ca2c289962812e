import type { AgentFacts, Line } from '../../agent/protocol.ts';
import type { Errand } from '../../agent/task-runner.ts';
import type { Clock } from '../../base/clock.ts';
import type { Driver } from '../../driver/driver.ts';
import type { Attempts } from '../../hosts/attempts/attempts.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Blobs, Platform } from '../../platform/ports.ts';
import type { Sealer } from '../secrets/sealer.ts';
import { Inboxes } from './inboxes.ts';
import { Orders } from './orders.ts';
import { Pages } from './pages.ts';
import { Prompts } from './prompts.ts';
import { Roster } from './registry.ts';

/** The embedded runtime as an agent. It is given its work by the driver that holds the command. */
export interface LocalAgent {
  facts(): AgentFacts;
  /** Starts the errand, or goes on with it after another process. With an abort, a job is left running. */
  carryOut(errand: Errand, line: Line, leaving: AbortSignal): Promise<void>;
  cancel(key: string, line: Line): Promise<void>;
}

export interface ExchangeOptions {
  platform: Platform;
  attempts: Attempts;
  sealer: Sealer;
  clock: Clock;
  random: () => number;
  driver: () => Driver;
  local?: LocalAgent;
}

/** All that is stored of agents and their errands. Drivers and the API meet here. */
export class Exchange {
  readonly blobs: Blobs;
  readonly attempts: Attempts;
  readonly sealer: Sealer;
  readonly clock: Clock;
  readonly random: () => number;
  readonly local?: LocalAgent;
  readonly roster: Roster;
  readonly inboxes: Inboxes;
  readonly orders: Orders;
  readonly pages: Pages;
  readonly prompts: Prompts;

  constructor({ platform, attempts, sealer, clock, random, driver, local }: ExchangeOptions) {
    const { store } = platform;
    this.blobs = platform.blobs;
    this.attempts = attempts;
    this.sealer = sealer;
    this.clock = clock;
    this.random = random;
    this.local = local;
    this.roster = new Roster(store, clock, local && (() => local.facts()));
    this.inboxes = new Inboxes(store, clock);
    this.orders = new Orders(store);
    this.pages = new Pages(platform, clock, () => driver().context.settings);
    this.prompts = new Prompts(store, sealer, clock);
  }

  /** A line that needs no network. */
  lineOf(address: AttemptAddress, agent: string): Line {
    const { attempts, pages, prompts } = this;
    return {
      claim: (holder) => attempts.claim(address, holder),
      heartbeat: (holder) => attempts.heartbeat(address, holder),
      report: (holder, encrypted) => attempts.report(address, holder, encrypted),
      putPage: (page, data) => pages.put(address, page, data),
      getPage: (attempt, page) => pages.get({ ...address, attempt }, page),
      prompt: (prompt) =>
        prompt ? prompts.show(address, agent, prompt) : prompts.withdraw(address).then(() => undefined),
    };
  }
}
