import { ownValue } from '../base/json.ts';
import { runOfTaskToken } from '../commands/basic.ts';
import { record } from '../features/access/audit-log.ts';
import type { Scope } from '../features/common/run-lookup.ts';
import type { CheckReport, Client } from './client.ts';

/** What a call is about, and a detail. They hold names, and never a value. Nothing means that it changes nothing. */
type Describe<Arguments extends unknown[]> = (...given: Arguments) => [string, (string | false)?] | undefined;

/** A method that is missing here is a type error, so no change can be added without its entry. */
type Rules<Of> = {
  [Key in keyof Of]: Of[Key] extends (...given: infer Arguments) => unknown
    ? Describe<Arguments> | typeof READS | typeof LISTED
    : Rules<Of[Key]>;
};

const READS = 'reads';
/** The list of runs is its entry. */
const LISTED = 'listed';

const first = (subject: string): [string] => [subject];
const row = ({ name, key }: { name: string; key?: string }): [string, string?] => [name, key];
const labelled = (facts: Record<string, unknown>) =>
  Object.entries(facts)
    .flatMap(([label, fact]) => (fact === undefined ? [] : `${label} ${JSON.stringify(fact)}`))
    .join(', ');

const RULES: Rules<Client> = {
  whoAmI: READS,
  start: LISTED,
  getRun: READS,
  listRuns: READS,
  history: READS,
  runDefinition: READS,
  runPosition: READS,
  cancel: (runId, reason) => [runId, reason],
  suspend: first,
  resume: first,
  restart: (runId, { from, latest, definition, variables } = {}) => [
    runId,
    labelled({ from, latest, definition: definition?.file, variables: variables && Object.keys(variables) }),
  ],
  skip: (runId, options) => [runId, options?.step],
  rollBack: first,
  signal: (runId, name) => [runId, name],
  answerTask: (token, answer) => ('heartbeat' in answer ? undefined : [runOfTaskToken(token)]),

  check: READS,
  install: ({ packs = [], definitions = [] }) => [
    [
      ...packs.map(({ manifest }) => `${manifest.name} ${manifest.version}`),
      ...definitions.map(({ file }) => file),
    ].join(', '),
  ],
  describe: READS,
  listActions: READS,
  listPacks: READS,
  packVersions: READS,
  usePack: (name, version) => [name, version],
  removePack: first,
  runtimes: READS,

  definitions: { list: READS, get: READS, draw: READS, save: ({ file }) => [file] },
  objects: {
    list: READS,
    get: READS,
    put: ({ object }) => [object.name, object.kind],
    remove: (kind, name) => [name, kind],
  },
  variables: {
    get: READS,
    list: READS,
    ofRun: READS,
    put: row,
    increment: row,
    delete: (deletion) => (deletion.all ? [deletion.name, 'all keys'] : row(deletion)),
  },
  secrets: { list: READS, set: first, remove: first },
  sync: {
    list: READS,
    get: READS,
    apply: (name, action) => [name, action],
    set: ({ name, state, value }) => [name, labelled({ state, value })],
    attach: (runId, use) => [runId, labelled({ sync: use })],
  },
  calendars: {
    dates: READS,
    change: ({ name, keyword }) => [name, keyword],
    import: (name, keyword) => [name, keyword],
  },
  schedules: { list: READS, next: READS, pause: first, resume: first },
  estimates: { forecast: READS, reset: first },
  tasks: {
    list: READS,
    get: READS,
    answer: (id, _values, by?: unknown) => [id, by !== undefined && 'through a link'],
    claim: first,
    release: first,
    link: (id, options) => [id, labelled({ for: options?.for })],
  },
  tokens: {
    list: READS,
    create: ({ user, role, namespace, groups, targets }) => [user, labelled({ role, namespace, groups, targets })],
    revoke: (id, query) => [id.slice(0, 12), labelled({ namespace: query?.namespace })],
  },
  agents: { list: READS, reports: READS, report: READS, remove: first },
  events: { publish: first },
};

/** An install with errors answers with them, and has changed nothing. */
function refusalIn(result: unknown): string | undefined {
  const { diagnostics } = (result ?? {}) as Partial<CheckReport>;
  return diagnostics?.some(({ severity }) => severity === 'error') ? 'invalid' : undefined;
}

type AnyRules = { readonly [key: string]: AnyRules | Describe<unknown[]> | string };

/** The same client, with each change noted in the audit log. */
export function audited<T extends Client>(client: T, scope: Scope): T {
  return wrap(client, RULES as AnyRules, '', scope);
}

function wrap<T extends object>(part: T, rules: AnyRules, path: string, scope: Scope): T {
  return new Proxy(part, {
    get(target, key) {
      const member: unknown = Reflect.get(target, key);
      const rule = typeof key === 'string' ? ownValue(rules, key) : undefined;
      const operation = path + String(key);
      if (typeof rule === 'object') return wrap(member as object, rule, `${operation}.`, scope);
      if (typeof member !== 'function') return member;
      const call = (...given: unknown[]) => Reflect.apply(member, target, given) as Promise<unknown>;
      if (typeof rule !== 'function') return call;
      return async (...given: unknown[]) => {
        const about = rule(...given);
        if (!about) return call(...given);
        const change = { operation, subject: String(about[0]), detail: about[1] || undefined };
        return record(scope, change, () => call(...given), refusalIn);
      };
    },
  });
}
