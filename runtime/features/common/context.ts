import type { Clock } from '../../base/clock.ts';
import type { DriverApi } from '../../driver/driver.ts';
import type { DriverSettings } from '../../driver/settings.ts';
import type { Platform } from '../../platform/ports.ts';
import type { Ledger } from './ledger.ts';
import type { Caller } from './principal.ts';

/** What any feature can be given. Each names the part that it needs in its own `context.ts`. */
export interface BaseContext extends Pick<Platform, 'store' | 'blobs' | 'keys' | 'inventory' | 'cluster'> {
  namespace: string;
  caller: Caller;
  driver: DriverApi;
  ledger: Ledger;
  settings: DriverSettings;
  clock: Clock;
  random: () => number;
  uuid: () => string;
  warn: (message: string, cause: unknown) => void;
}

export type Needs<Key extends keyof BaseContext> = Pick<BaseContext, Key>;

/** Without a caller, the context acts for the user of this process. */
export type ContextOf<Context> = (namespace: string, caller?: Caller) => Context;

export const DEFAULT_NAMESPACE = 'default';
