import type { Driver } from '../../driver/driver.ts';
import type { DriverOptions } from '../../driver/settings.ts';
import type { Capacity } from '../../hosts/capacity.ts';
import type { Platform } from '../../platform/ports.ts';

export interface Health {
  /** Keeps an idle server informed. */
  watch(): void;
  /** Why nothing can be committed, with the remedy. */
  fault(): Promise<string | undefined>;
}

/** Does for a driver what SQS and the schedule do on AWS: feeds it messages, and has it sweep. */
export interface Feeder {
  /** Attends to one run with its parents and children or, without an id, to all runs. */
  attend(runId?: string): void;
  sweep(atOnce: boolean): Promise<void>;
  stop(): Promise<void>;
}

/** What a process runs on: a data folder, or PostgreSQL. */
export interface BackEnd {
  platform: Platform & Required<Pick<Platform, 'inventory'>>;
  health: Health;
  /** What it can tell a driver of the others, and of the store. */
  peers: Required<Pick<DriverOptions, 'isGone'>> &
    Pick<DriverOptions, 'foreignWrites' | 'isCutOff' | 'hasNewerPeer' | 'storeEpoch'>;
  /** How long ago other drivers may last have been unable to commit. */
  msSinceStall(): number;
  /** Is called once, before the driver has any work. */
  feed(driver: Driver, capacity: Capacity): Promise<Feeder>;
  /** After the system's clock was set back. */
  rewind?(): Promise<void>;
  /** Tells the other servers where this one listens. */
  noteUrl?(url: string): void;
  close(): Promise<void>;
}

export interface Opening {
  /** The driver's. */
  id: string;
  passive: boolean;
}
