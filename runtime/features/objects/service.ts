import { PackrunError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import { hideSealed } from '../../base/sealed.ts';
import { NAME_PATTERN } from '../../packs/manifest.ts';
import { calendarsIn } from '../calendars/service.ts';
import { readRun, type Scope } from '../common/run-lookup.ts';
import { schedulesIn } from '../schedules/service.ts';
import { SecretStore } from '../secrets/secret-store.ts';
import { forecast } from '../statistics/forecasts.ts';
import { resetRuntimes } from '../statistics/runtimes.ts';
import { attach, syncObjectsIn } from '../sync/handlers.ts';
import { RunVariables } from '../variables/run-variables.ts';
import { Variables } from '../variables/variables.ts';
import type * as api from './client.ts';
import { declaring } from './on-demand.ts';

const LARGEST_SECRET_BYTES = 65_536;

/** Keeps a caller's keys apart from the ids of commands. */
const idOf = (idempotencyKey: string | undefined) => idempotencyKey && `key ${idempotencyKey}`;

export class LocalObjectClients implements api.ObjectClients {
  constructor(protected readonly scope: Scope) {}

  get objects(): api.ObjectsClient {
    const { scope } = this;
    return {
      async list(only) {
        const { KIND_NAMES, kindNamed } = await declaring();
        if (only !== undefined) kindNamed(only);
        const kinds = only === undefined ? KIND_NAMES : [only];
        const lists = await Promise.all(kinds.map((kind) => scope.declared.list(kind)));
        return lists.flat().map(({ kind, name, title }) => ({ kind, name, title }));
      },
      get: async (kind, name) => (await declaring()).get(scope, kind, name),
      put: async (write, key) => (await declaring()).put(scope, write, idOf(key)),
      remove: async (kind, name, key) => (await declaring()).remove(scope, kind, name, idOf(key)),
    };
  }

  get variables(): api.VariablesClient {
    const { ledger, declared, driver, namespace } = this.scope;
    const variables = new Variables(ledger, declared);
    return {
      get: (address) => variables.get(address),
      put: (write, key) => variables.put(write, idOf(key)),
      increment: (increment, key) => variables.increment(increment, idOf(key)),
      delete: (deletion, key) => variables.delete(deletion, idOf(key)),
      list: (query) => variables.list(query),
      ofRun: async (runId) => {
        await readRun(this.scope, runId);
        return hideSealed(await new RunVariables(ledger, driver, namespace).get(runId)) as JsonObject;
      },
    };
  }

  get secrets(): api.SecretsClient {
    const { driver, sealer, namespace } = this.scope;
    const secrets = new SecretStore(driver.context.platform.store);
    const listed = ({ name, updatedAt }: { name: string; updatedAt: number }) => ({
      name,
      updatedAt: new Date(updatedAt).toISOString(),
    });
    return {
      list: async () => (await secrets.list(namespace)).map(listed),
      async set(name, value) {
        if (!NAME_PATTERN.test(name))
          throw new PackrunError('invalid', "A secret's name has 1 to 200 printable characters.");
        if (typeof value !== 'string' || value === '' || Buffer.byteLength(value) > LARGEST_SECRET_BYTES) {
          throw new PackrunError(
            'invalid',
            `A secret is a text of 1 to ${LARGEST_SECRET_BYTES} bytes. Nothing was stored.`,
          );
        }
        const secret = {
          name,
          updatedAt: driver.context.clock.now(),
          sealed: (await sealer.sealerFor(namespace))(value),
        };
        await secrets.put(namespace, secret);
        return listed(secret);
      },
      remove: (name) => secrets.remove(namespace, name),
    };
  }

  get sync(): api.SyncClient {
    const objects = syncObjectsIn(this.scope);
    return {
      list: () => objects.list(),
      get: (name) => objects.get({ name }),
      apply: (name, action, key) => objects.apply({ name, action }, { id: idOf(key) }),
      set: (change, key) => objects.set(change, { id: idOf(key) }),
      attach: (runId, use, key) => attach(this.scope, runId, use, idOf(key) ?? this.scope.driver.context.uuid()),
    };
  }

  get calendars(): api.CalendarsClient {
    const calendars = calendarsIn(this.scope);
    return { ...calendars, change: (change, key) => calendars.change(change, idOf(key)) };
  }

  get schedules(): api.SchedulesClient {
    const { scope } = this;
    async function setPaused(name: string, paused: true | null): Promise<void> {
      await (await declaring()).put(scope, { object: { kind: 'schedule', name, paused }, mode: 'merge' });
    }
    return { ...schedulesIn(scope), pause: (name) => setPaused(name, true), resume: (name) => setPaused(name, null) };
  }

  get estimates(): api.EstimatesClient {
    return { forecast: (request) => forecast(this.scope, request), reset: (name) => resetRuntimes(this.scope, name) };
  }
}
