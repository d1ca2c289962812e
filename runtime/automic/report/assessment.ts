import type { Diagnostic } from '../../base/diagnostics.ts';
import type { Client } from '../../client/client.ts';
import type { CheckReport } from '../../features/definitions/client.ts';
import { SHARED_PACK, standInFor } from '../../languages/script/shared-pack.ts';
import { UNSUPPORTED_PART, type ImportedObject, type Reference } from '../import/conversion.ts';
import type { Import } from '../import/index.ts';
import { MISSING_RESOURCE } from '../import/jobs.ts';

/** The import says these itself, at their places in the export. */
const SAID_BY_IMPORT = [UNSUPPORTED_PART, 'missing-include', 'unknown-definition'];
const BUILT_IN = ['UC_EX_PATH_TEMP', 'UC_HOST_JCL_VAR'];
const REMEDIES = {
  choices: 'It only offers choices, so runs do not need it.',
  original: 'Import it too.',
  group: 'Import it too, or start its agents with this group.',
};

export interface Cause {
  kind: 'error' | 'unsupported' | 'missing';
  text: string;
  /** The objects that have it themselves. */
  own: string[];
  /** With all that depend on those. */
  blocked: string[];
}

export interface Verdict {
  object: ImportedObject;
  /** `blocked`: it would run, but something that it depends on is missing or does not. */
  state: 'ready' | 'blocked' | 'unsupported' | 'error';
  /** What it has itself and cannot run comes first. */
  causes: Cause[];
  warnings: Diagnostic[];
  usesStandIn: boolean;
}

export interface Assessment {
  /** What `check` has found, as it concerns the export's objects and lines. */
  report: CheckReport;
  verdicts: Verdict[];
  /** The one that blocks most comes first. */
  causes: Cause[];
}

function hasStandIn({ name, need }: Reference): boolean {
  return need === 'choices' ? name.startsWith(`${SHARED_PACK}.`) : need === undefined && standInFor(name) !== undefined;
}

/** The names that the export refers to and that are there already. Ask before installing: it lists all there is. */
export async function installedOf({ objects }: Import, client: Client): Promise<Set<string>> {
  const references = [...objects.values()].flatMap((object) => object.references);
  if (references.every(({ name }) => objects.has(name) || BUILT_IN.includes(name))) return new Set();
  const [definitions, declared, actions, agents] = await Promise.all([
    client.definitions.list(),
    client.objects.list(),
    client.listActions(),
    references.some(({ need }) => need === 'group') ? client.agents.list() : [],
  ]);
  const actionNames = actions.flatMap(({ action }) => [action.name, action.className]);
  const names = [...definitions, ...declared].map(({ name }) => name);
  return new Set([...names, ...actionNames, ...agents.flatMap(({ groups }) => groups)].map((it) => it.toUpperCase()));
}

function located(diagnostic: Diagnostic, { name, file, line, stretches }: ImportedObject): Diagnostic {
  if (diagnostic.file.endsWith('.json')) return { ...diagnostic, object: name, file, line, column: 1 };
  const stretch = stretches.findLast(([own]) => own <= diagnostic.line);
  return { ...diagnostic, file, line: stretch ? stretch[1] + diagnostic.line - stretch[0] : line };
}

/** `checked` is the answer to a check or an install of the import's files, perhaps among others. */
export function assess(imported: Import, checked: CheckReport, installed: ReadonlySet<string>): Assessment {
  const { objects } = imported;
  const all = [...objects.values()];
  const byFile = new Map(all.flatMap((object) => object.files.map(({ file }) => [file, object] as const)));
  const known = new Set([
    ...installed,
    ...objects.keys(),
    ...BUILT_IN,
    ...checked.objects.map(({ name }) => name.toUpperCase()),
  ]);
  const diagnostics = imported.diagnostics;
  for (const diagnostic of checked.diagnostics) {
    const object = byFile.get(diagnostic.file);
    const isKnown =
      SAID_BY_IMPORT.includes(diagnostic.code) ||
      /^There is no (sync object|action or definition|calendar)/.test(diagnostic.message);
    if (!object || !isKnown) diagnostics.push(object ? located(diagnostic, object) : diagnostic);
  }

  const causes = new Map<string, Cause>();
  const addCause = (kind: Cause['kind'], text: string, object: string) => {
    const cause = causes.get(text) ?? { kind, text, own: [], blocked: [] };
    if (cause.own.at(-1) !== object) cause.own.push(object);
    causes.set(text, cause);
  };
  const dependents = new Map<string, string[]>(all.map(({ name }) => [name, []]));
  const standInUsers = new Set<string>();
  for (const { name: object, file, references } of all) {
    for (const reference of references) {
      const { name, line, need } = reference;
      if (need !== 'choices') dependents.get(name)?.push(object);
      if (known.has(name) || need === 'agent') continue;
      if (hasStandIn(reference)) {
        if (need === undefined) standInUsers.add(object);
        continue;
      }
      const what = need === 'original' ? `The file itpa-tool.jar of ${name}` : name;
      const message = `${what} is neither in the export nor installed. ${REMEDIES[need ?? 'original']}`;
      diagnostics.push({ object, file, line, column: 1, severity: 'warning', code: 'missing-object', message });
      if (need !== 'choices') addCause('missing', `${what} is missing.`, object);
    }
  }

  const verdicts = new Map<string, Verdict>(
    all.map((object) => [object.name, { object, state: 'ready', causes: [], warnings: [], usesStandIn: false }]),
  );
  for (const diagnostic of diagnostics) {
    const { object, severity, code, message } = diagnostic;
    const verdict = verdicts.get(object);
    if (!verdict) continue;
    if (code === MISSING_RESOURCE) addCause('missing', message, object);
    else if (severity === 'warning') verdict.warnings.push(diagnostic);
    else addCause(severity, message.replace(/ \(Included at .*\)$/, ''), object);
    if (severity !== 'warning' && verdict.state !== 'error') verdict.state = severity;
  }

  const withDependents = (names: Iterable<string>) => {
    const reached = new Set(names);
    for (const name of reached) for (const dependent of dependents.get(name)!) reached.add(dependent);
    return [...reached];
  };
  for (const name of withDependents(standInUsers)) verdicts.get(name)!.usesStandIn = true;
  for (const cause of causes.values()) cause.blocked = withDependents(cause.own);
  const ranked = [...causes.values()].sort((a, b) => b.blocked.length - a.blocked.length || (a.text < b.text ? -1 : 1));
  for (const cause of ranked) {
    for (const name of cause.kind === 'missing' ? [] : cause.own) verdicts.get(name)!.causes.push(cause);
  }
  for (const cause of ranked) {
    const shown = new Set(cause.kind === 'missing' ? [] : cause.own);
    for (const verdict of cause.blocked.map((name) => verdicts.get(name)!)) {
      if (!shown.has(verdict.object.name)) verdict.causes.push(cause);
      if (verdict.state === 'ready') verdict.state = 'blocked';
    }
  }

  // An object counts once, whatever it has become: its settings and a schedule's tasks are named after it.
  const others = checked.objects.filter(({ name }) => !objects.has(name.split(/[ :]/, 1)[0]!));
  const report = { objects: [...others, ...all.map(({ name, kind }) => ({ name, kind }))], diagnostics };
  return {
    report,
    verdicts: [...verdicts.values()].sort((a, b) => (a.object.name < b.object.name ? -1 : 1)),
    causes: ranked,
  };
}

export const STATES: Record<Verdict['state'], string> = {
  ready: 'Run as they are',
  blocked: 'Depend on something that is missing or does not run',
  unsupported: 'Unsupported',
  error: 'Have an error',
};

/** The states that some object has, each with its objects and their share. */
export function groupsOf({ verdicts }: Assessment) {
  return Object.entries(STATES).flatMap(([state, title]) => {
    const members = verdicts.filter((verdict) => verdict.state === state);
    const share = `${((100 * members.length) / verdicts.length).toFixed(1)}%`;
    return members.length > 0 ? { state, title, members, share } : [];
  });
}

export function standInNote({ verdicts }: Assessment): string | undefined {
  const count = verdicts.filter(({ usesStandIn }) => usesStandIn).length;
  if (count === 0) return undefined;
  return `${count} of the objects use packrun's stand-in for ${SHARED_PACK}, which is inferred from its callers. Import your own copy to replace it.`;
}
