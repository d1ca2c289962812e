import type { Json } from '../../base/json.ts';
import type { DateChange } from '../../commands/calendars.ts';
import type { ObjectWrite } from '../../commands/objects.ts';
import type { SyncUse } from '../../commands/sync.ts';
import {
  secretReference,
  type RowAddress,
  type RowQuery,
  type RowWrite,
  type RunVariableWrite,
} from '../../commands/variables.ts';
import type { Handler } from '../../driver/handler.ts';
import { RUNTIME_EXPECT, RUNTIME_LEARN, type ExpectRequest } from '../../languages/supervision/commands.ts';
import { calendarSet } from '../calendars/calendar-sets.ts';
import { calendarsIn } from '../calendars/service.ts';
import { command, idOf, type ScopeOf } from '../common/handlers.ts';
import { readRun, type Scope } from '../common/run-lookup.ts';
import { declaring } from '../objects/on-demand.ts';
import { launchHandler } from '../runs/launching.ts';
import { scheduleHandler } from '../schedules/clock.ts';
import { SecretStore } from '../secrets/secret-store.ts';
import type { Lesson } from '../statistics/adaptive.ts';
import { expectation, lessonsIn } from '../statistics/estimating.ts';
import { forecast } from '../statistics/forecasts.ts';
import { runtimesOf } from '../statistics/runtimes.ts';
import { attach, holdHandlers, syncObjectsIn } from '../sync/handlers.ts';
import { RunVariables } from './run-variables.ts';
import { Variables } from './variables.ts';

type Named = { name: string };

const variablesIn = ({ ledger, declared }: Scope) => new Variables(ledger, declared);
const runVariablesIn = ({ ledger, driver, namespace }: Scope) => new RunVariables(ledger, driver, namespace);
const name = 'string';
const row = { name, key: 'string?' } as const;

const HANDLERS = [
  command<RowAddress>('variable.get', row, (scope, input) => variablesIn(scope).get(input)),
  command<RowWrite>(
    'variable.put',
    { ...row, value: 'any', column: 'number?', expected: 'any?' },
    (scope, input, from) => variablesIn(scope).put(input, idOf(from)),
  ),
  command<RowAddress>('variable.increment', { ...row, by: 'number?' }, (scope, input, from) =>
    variablesIn(scope).increment(input, idOf(from)),
  ),
  command<RowAddress>('variable.delete', { ...row, all: 'boolean?' }, (scope, input, from) =>
    variablesIn(scope).delete(input, idOf(from)),
  ),
  command<RowQuery>('variable.list', { name, prefix: 'string?', cursor: 'string?', limit: 'number?' }, (scope, input) =>
    variablesIn(scope).list(input),
  ),
  command<{ runId?: string; own?: boolean }>(
    'run-variables.get',
    { runId: 'string?', own: 'boolean?' },
    async (scope, { runId, own }, from) => {
      if (runId !== undefined) await readRun(scope, runId);
      return runVariablesIn(scope).get(runId ?? from.runId, own);
    },
  ),
  command<RunVariableWrite>('run-variables.set', { values: 'object', to: 'string?' }, (scope, input, from) =>
    runVariablesIn(scope).set(from.runId, input, idOf(from)),
  ),
  command<Named>('secret.get', { name }, async ({ driver, sealer, namespace }, input) => {
    await new SecretStore(driver.context.platform.store).get(namespace, input.name);
    return (await sealer.sealerFor(namespace))(secretReference(input.name));
  }),

  command<Named>('sync.get', { name }, (scope, input) => syncObjectsIn(scope).get(input)),
  command<Named & { action: string }>('sync.apply', { name, action: 'string' }, (scope, input, from) =>
    syncObjectsIn(scope).apply(input, { id: idOf(from), isCommand: true }),
  ),
  command<Named>('sync.set', { name, state: 'string?', value: 'number?' }, (scope, input, from) =>
    syncObjectsIn(scope).set(input, { id: idOf(from), isCommand: true }),
  ),
  command<SyncUse & { runId?: string }>(
    'sync.attach',
    { name, runId: 'string?', start: 'string?', end: 'string?', abort: 'string?', else: 'string?' },
    (scope, { runId, ...use }, from) => attach(scope, runId ?? from.runId, use, idOf(from)),
  ),

  command<Named>('calendar.get', { name }, (scope, input) => calendarSet(scope.declared, [input.name])),
  command<Named & { keyword: string; date?: string }>(
    'calendar.includes',
    { name, keyword: 'string', date: 'string?' },
    async (scope, { date, ...query }) => {
      const day = (date ?? new Date(scope.driver.context.clock.now()).toISOString()).slice(0, 10);
      return (await calendarsIn(scope).dates({ ...query, from: day, until: day })).length > 0;
    },
  ),
  command<DateChange>(
    'calendar.change',
    { name, keyword: 'string', from: 'string', until: 'string?', remove: 'boolean?' },
    (scope, input, from) => calendarsIn(scope).change(input, idOf(from)),
  ),

  command<Named & { kind?: string }>('object.get', { name, kind: 'string?' }, async (scope, input) =>
    (await declaring()).get(scope, input.kind, input.name),
  ),
  command<ObjectWrite>('object.put', { object: 'object', mode: 'string?' }, async (scope, input, from) =>
    (await declaring()).put(scope, input, idOf(from)),
  ),
  command<Named & { kind: string }>('object.remove', { name, kind: 'string' }, async (scope, input, from) =>
    (await declaring()).remove(scope, input.kind, input.name, idOf(from)),
  ),

  command<Named>('runtime.statistics', { name }, (scope, input) => runtimesOf(scope, input.name)),
  command<{ target: string; input?: Json }>(
    'runtime.forecast',
    { target: 'string', input: 'any?', startAt: 'string?' },
    (scope, input) => forecast(scope, input),
  ),
  command<ExpectRequest>(
    RUNTIME_EXPECT,
    { subject: 'string', settings: 'object', input: 'any', action: 'string?' },
    (scope, input, from) => expectation(scope, input, from.plan),
  ),
  command<{ subject: string; lesson: Lesson }>(
    RUNTIME_LEARN,
    { subject: 'string', lesson: 'object' },
    (scope, input, from) => lessonsIn(scope).add(input.subject, idOf(from), input.lesson),
  ),
  launchHandler,
  scheduleHandler,
];

/** Carries out the commands of `languages/object-commands` and of supervision. */
export function objectHandlers(scopeOf: ScopeOf): Handler[] {
  return [...HANDLERS.map((make) => make(scopeOf)), ...holdHandlers(scopeOf)];
}
