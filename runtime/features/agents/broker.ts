import type { Channel, LocalAgent } from '../../agent/protocol.ts';
import type { Clock } from '../../base/clock.ts';
import type { DriverApi } from '../../driver/driver.ts';
import type { Attempts } from '../../hosts/attempts/attempts.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Blobs, Platform } from '../../platform/ports.ts';
import type { Sealer } from '../secrets/sealer.ts';
import { Inboxes } from './inboxes.ts';
import { Orders } from './orders.ts';
import { Pages } from './pages.ts';
import { Prompts } from './prompts.ts';
import { AgentRegistry } from './registry.ts';

export interface BrokerOptions {
  platform: Platform;
  attempts: Attempts;
  sealer: Sealer;
  clock: Clock;
  random: () => number;
  driver: () => DriverApi;
  local?: LocalAgent;
}

/** All that is stored of agents and their agent tasks. Drivers and the API meet here. */
export class Broker {
  readonly blobs: Blobs;
  readonly attempts: Attempts;
  readonly sealer: Sealer;
  readonly clock: Clock;
  readonly random: () => number;
  readonly local?: LocalAgent;
  readonly registry: AgentRegistry;
  readonly inboxes: Inboxes;
  readonly orders: Orders;
  readonly pages: Pages;
  readonly prompts: Prompts;

  constructor({ platform, attempts, sealer, clock, random, driver, local }: BrokerOptions) {
    const { store } = platform;
    this.blobs = platform.blobs;
    this.attempts = attempts;
    this.sealer = sealer;
    this.clock = clock;
    this.random = random;
    this.local = local;
    this.registry = new AgentRegistry(store, clock, local && (() => local.facts()));
    this.inboxes = new Inboxes(store, clock, platform.cluster);
    this.orders = new Orders(store);
    this.pages = new Pages(platform.blobs, driver);
    this.prompts = new Prompts(store, sealer, clock);
  }

  /** A channel that needs no network. */
  channelOf(address: AttemptAddress, agent: string): Channel {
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
