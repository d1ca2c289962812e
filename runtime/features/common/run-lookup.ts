import { PackrunError } from '../../base/errors.ts';
import type { Driver } from '../../driver/driver.ts';
import type { RunAddress } from '../../driver/records.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import type { ActionHost } from '../../hosts/host.ts';
import type { Exchange } from '../agents/broker.ts';
import type { Library } from '../definitions/definitions.ts';
import type { Plans } from '../definitions/plans.ts';
import type { Declared } from '../objects/declared.ts';
import type { RunList } from '../runs/run-list.ts';
import type { Trees } from '../runs/trees.ts';
import type { Sealer } from '../secrets/sealer.ts';
import type { Site } from '../statistics/features.ts';
import type { Statistics } from '../statistics/statistics.ts';
import type { Ledger } from './ledger.ts';
import type { Caller } from './principal.ts';
import { RUN_ID_PATTERN } from './run-ids.ts';

/** What an operation works with, for one namespace. */
export interface Scope {
  namespace: string;
  caller: Caller;
  driver: Driver;
  library: Library;
  plans: Plans;
  host: ActionHost;
  sealer: Sealer;
  statistics: Statistics;
  runList: RunList;
  trees: Trees;
  exchange: Exchange;
  ledger: Ledger;
  declared: Declared;
  site?: Site;
}

export function noSuchRun(runId: string): PackrunError {
  return new PackrunError(
    'not_found',
    `There is no run "${runId}"; it may have expired. "packrun runs list" lists runs.`,
  );
}

/** A user's text becomes part of a key only if it has the form of an id. */
export function addressIn({ namespace }: Scope, runId: string): RunAddress {
  if (runId.length > 100 || !RUN_ID_PATTERN.test(runId)) throw noSuchRun(runId);
  return { namespace, runId };
}

export async function readRun(scope: Scope, runId: string): Promise<RunSummary> {
  const summary = await scope.driver.read(addressIn(scope, runId));
  if (!summary) throw noSuchRun(runId);
  return summary;
}
