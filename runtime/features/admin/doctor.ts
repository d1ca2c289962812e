import { randomUUID } from 'node:crypto';
import manifest from '../../../package.json' with { type: 'json' };
import { messageOf, PackrunError } from '../../base/errors.ts';
import { DAY_MS } from '../../driver/settings.ts';
import { RootKey, rootKeysOf } from '../../platform/root-key.ts';
import { StoredTokens } from '../access/tokens.ts';
import { shadowsIn } from '../definitions/shadows.ts';
import { EVENT, type EventSpec } from '../events/event.ts';
import { scheduleService } from '../schedules/service.ts';
import { SecretStore } from '../secrets/secret-store.ts';
import { setBeingApplied } from '../sets/lock.ts';
import { setService } from '../sets/service.ts';
import type { Diagnosis, Finding } from './client.ts';
import type { AdminContext } from './context.ts';
import { probesOf } from './keys.ts';
import { losses } from './losses.ts';
import { faultIf, MOST_NAMED } from './naming.ts';
import { lostVersions } from './pins.ts';
import { checkSecrets } from './secrets.ts';
import { checkServers } from './servers.ts';

/** Several sweeps and leases. */
const OVERDUE_MS = 300_000;
const TOKEN_NOTICE_MS = 14 * DAY_MS;

const CHECKS: Record<string, (context: AdminContext, now: number) => Promise<string[]>> = {
  async store({ namespace, store }, now) {
    const item = { partition: probesOf(namespace), key: randomUUID(), value: 'probe', expiresAt: now + DAY_MS };
    await store.put(item);
    const found = await store.get(item.partition, item.key);
    await store.delete(item.partition, item.key);
    return found?.value === item.value ? [] : ['What was written could not be read back.'];
  },

  async blobs(context) {
    const { blobs } = context;
    const folder = `${probesOf(context.namespace)}/${randomUUID()}/`;
    await blobs.put(`${folder}probe`, Buffer.from('probe'));
    const found = await blobs.get(`${folder}probe`);
    await blobs.deleteFolder(folder);
    return found ? losses(context) : ['What was written could not be read back.'];
  },

  async keys(context) {
    const { namespace } = context;
    const [oldest] = await context.store.range(rootKeysOf(namespace), { limit: 1 });
    const probe: Promise<unknown> = oldest
      ? new RootKey(context, namespace, oldest.key).find()
      : context.keys.generate(namespace);
    const remedy = 'Put back the key that sealed them, or the right to use it.';
    return probe.then(
      () => [],
      (error) => [
        error instanceof PackrunError ? error.message : `Secrets do not open (${messageOf(error)}). ${remedy}`,
      ],
    );
  },

  // It concerns all namespaces, so it is for whoever runs the deployment.
  'back end': async ({ caller, inventory }) => (caller.isRoot && (await inventory?.faults())) || [],

  async driver({ namespace, driver }, now) {
    const runIds = new Set<string>();
    for await (const address of driver.overdue(now - OVERDUE_MS)) {
      if (address.namespace === namespace && runIds.add(address.runId).size > MOST_NAMED) break;
    }
    const remedy = 'Start "packrun serve" or, on AWS, see the logs of the sweep and the driver.';
    return faultIf([...runIds], (list) => `Nothing has driven these runs for over 5 minutes: ${list}. ${remedy}`);
  },

  async runs({ namespace, runList }) {
    const faulted: string[] = [];
    for await (const { runId, error } of runList.all(namespace, { status: 'suspended' })) {
      if (error && faulted.push(runId) > MOST_NAMED) break;
    }
    return faultIf(
      faulted,
      (list) => `A fault has suspended ${list}. "packrun runs show" tells its cause. Mend that, and resume them.`,
    );
  },

  versions: lostVersions,

  async schedules(context) {
    const schedules = await scheduleService(context).list();
    return schedules.flatMap(({ name, paused, problem, failures, last }) => {
      if (paused) return [];
      if (problem) return `${name} does not start: ${problem}`;
      return failures
        ? `The last ${failures} runs of ${name} have failed. See "packrun runs show ${last?.runId}".`
        : [];
    });
  },

  async sets(context) {
    // An apply may begin or end while the sets are read.
    const busy = [await setBeingApplied(context)];
    const sets = await setService(context).list();
    busy.push(await setBeingApplied(context));
    const stalled = sets.filter(({ isComplete, name }) => !isComplete && !busy.includes(name));
    return faultIf(
      stalled.map(({ name }) => name),
      (list) => `An apply has broken off in the set ${list}. Repeat it.`,
    );
  },

  async agents({ namespace, broker }) {
    const offline = (await broker.registry.all(namespace)).flatMap(({ name, online }) => (online ? [] : name));
    return faultIf(offline, (list) => `Offline: ${list}. Start them, or forget them with "packrun agents remove".`);
  },

  async tokens(context, now) {
    const ending = (await new StoredTokens(context).list()).flatMap(({ id, user, expiresAt, revokedAt, isSession }) => {
      const left = Date.parse(expiresAt) - now;
      return !revokedAt && !isSession && left > 0 && left < TOKEN_NOTICE_MS ? `${id} of ${user}` : [];
    });
    return faultIf(ending, (list) => `Expiring within 14 days: ${list}. Replace them with "packrun tokens create".`);
  },
};

async function shadowedNames({ definitions }: AdminContext): Promise<Finding> {
  const shadows = shadowsIn(await definitions.catalog(), await definitions.installed.names());
  return { check: 'names', faults: [], ...(shadows.length > 0 && { warnings: shadows.map(({ message }) => message) }) };
}

/** A sender is told only that its signature is not valid. */
async function unsignedWebhooks({ namespace, declared, store }: AdminContext): Promise<Finding> {
  const secrets = new SecretStore(store);
  const warnings: string[] = [];
  for (const { name, webhook } of await declared.list<EventSpec>(EVENT)) {
    if (!webhook || (await secrets.find(namespace, webhook.secret))) continue;
    const cause = `The secret "${webhook.secret}" is not set, so the webhook ${name} refuses every request.`;
    warnings.push(`${cause} Add it with "packrun secrets set".`);
  }
  return { check: 'webhooks', faults: [], ...(warnings.length > 0 && { warnings }) };
}

export async function diagnose(context: AdminContext): Promise<Diagnosis> {
  const { clock } = context;
  const failure = (error: unknown) => [`The check failed: ${messageOf(error)}`];
  const findings = Object.entries(CHECKS).map(async ([check, run]) => ({
    check,
    faults: await run(context, clock.now()).catch(failure),
  }));
  const names = shadowedNames(context).catch((error) => ({ check: 'names', faults: failure(error) }));
  const webhooks = unsignedWebhooks(context).catch((error) => ({ check: 'webhooks', faults: failure(error) }));
  const secrets = checkSecrets(context).catch((error) => [{ check: 'secrets', faults: failure(error) }]);
  const servers = checkServers(context).catch((error) => [{ check: 'servers', faults: failure(error) }]);
  return {
    findings: [...(await Promise.all([...findings, names, webhooks])), ...(await secrets), ...(await servers)],
    version: manifest.version,
    at: new Date(clock.now()).toISOString(),
  };
}
