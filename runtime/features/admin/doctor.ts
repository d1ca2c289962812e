import { randomUUID } from 'node:crypto';
import manifest from '../../../package.json' with { type: 'json' };
import { PackrunError, messageOf } from '../../base/errors.ts';
import { DAY_MS } from '../../driver/settings.ts';
import { addressOf } from '../../driver/storage/journal.ts';
import { isExpiryMarker } from '../../driver/storage/markers.ts';
import { RootKey, rootKeysOf } from '../../platform/root-key.ts';
import { StoredTokens } from '../access/tokens.ts';
import type { Scope } from '../common/run-lookup.ts';
import { schedulesIn } from '../schedules/service.ts';
import { losses } from './losses.ts';
import { MOST_NAMED, faultIf } from './naming.ts';

/** Several sweeps and leases. */
const OVERDUE_MS = 300_000;
const TOKEN_NOTICE_MS = 14 * DAY_MS;

export interface Finding {
  check: string;
  /** Each with its remedy. None means that the check has passed. */
  faults: string[];
}

export interface Diagnosis {
  version: string;
  /** The server's clock. */
  at: string;
  findings: Finding[];
}

const CHECKS: Record<string, (scope: Scope, now: number) => Promise<string[]>> = {
  async store({ namespace, driver: { context } }, now) {
    const { store } = context.platform;
    const item = { partition: `${namespace}/doctor`, key: randomUUID(), value: 'probe', expiresAt: now + DAY_MS };
    await store.put(item);
    const found = await store.get(item.partition, item.key);
    await store.delete(item.partition, item.key);
    return found?.value === item.value ? [] : ['What was written could not be read back.'];
  },

  async blobs(scope) {
    const { blobs } = scope.driver.context.platform;
    const folder = `${scope.namespace}/doctor/${randomUUID()}/`;
    await blobs.put(`${folder}probe`, Buffer.from('probe'));
    const found = await blobs.get(`${folder}probe`);
    await blobs.deleteFolder(folder);
    return found ? losses(scope) : ['What was written could not be read back.'];
  },

  async keys({ namespace, driver: { context } }) {
    const [oldest] = await context.platform.store.range(rootKeysOf(namespace), { limit: 1 });
    const probe: Promise<unknown> = oldest
      ? new RootKey(context.platform, namespace, oldest.key).find()
      : context.platform.keys.generate(namespace);
    const remedy = 'Put back the key that sealed them, or the right to use it.';
    return probe.then(
      () => [],
      (error) => [
        error instanceof PackrunError ? error.message : `Secrets do not open (${messageOf(error)}). ${remedy}`,
      ],
    );
  },

  // It concerns all namespaces, so it is for whoever runs the deployment.
  'back end': async ({ caller, driver }) =>
    (caller.isRoot && (await driver.context.platform.inventory?.faults())) || [],

  async driver({ namespace, driver }, now) {
    const runIds = new Set<string>();
    for await (const { partition, key } of driver.context.platform.store.due(now - OVERDUE_MS)) {
      const address = isExpiryMarker(key) ? undefined : addressOf(partition);
      if (address?.namespace === namespace && runIds.add(address.runId).size > MOST_NAMED) break;
    }
    const remedy = 'Start "packrun serve" or, on AWS, see the logs of the sweep and the driver.';
    return faultIf([...runIds], (list) => `Nothing has driven these runs for over 5 minutes: ${list}. ${remedy}`);
  },

  async runs({ namespace, runList, driver }) {
    const { items } = await runList.page(namespace, { status: 'suspended', limit: 50 });
    const runs = await Promise.all(items.map(({ runId }) => driver.read({ namespace, runId })));
    const faulted = runs.flatMap((run) => (run?.meta.fault ? run.runId : []));
    return faultIf(
      faulted,
      (list) => `A fault has suspended ${list}. "packrun runs show" tells its cause. Mend that, and resume them.`,
    );
  },

  async schedules(scope) {
    const schedules = await schedulesIn(scope).list();
    return schedules.flatMap(({ name, problem }) => (problem ? `${name} does not start: ${problem}` : []));
  },

  async agents({ namespace, exchange }) {
    const offline = (await exchange.roster.all(namespace)).flatMap(({ name, online }) => (online ? [] : name));
    return faultIf(offline, (list) => `Offline: ${list}. Start them, or forget them with "packrun agents remove".`);
  },

  async tokens(scope, now) {
    const ending = (await new StoredTokens(scope).list()).flatMap(({ id, user, expiresAt, revokedAt }) => {
      const left = Date.parse(expiresAt) - now;
      return !revokedAt && left > 0 && left < TOKEN_NOTICE_MS ? `${id} of ${user}` : [];
    });
    return faultIf(ending, (list) => `Expiring within 14 days: ${list}. Replace them with "packrun tokens create".`);
  },
};

export async function diagnose(scope: Scope): Promise<Diagnosis> {
  const { clock } = scope.driver.context;
  const findings = Object.entries(CHECKS).map(async ([check, run]) => ({
    check,
    faults: await run(scope, clock.now()).catch((error) => [`The check failed: ${messageOf(error)}`]),
  }));
  return { findings: await Promise.all(findings), version: manifest.version, at: new Date(clock.now()).toISOString() };
}
