import { relative, resolve } from 'node:path';
import { formatDiagnostic, type Diagnostic } from '../runtime/base/diagnostics.ts';
import { PackrunError } from '../runtime/base/errors.ts';
import { Gathering } from '../runtime/cli/commands/gather.ts';
import type { SetFile } from '../runtime/compose/lambda/deployment.ts';
import { withoutCompanions } from '../runtime/features/definitions/installing.ts';
import { isObjectFile } from '../runtime/features/objects/files.ts';
import { WORKFLOW_SUFFIX } from '../runtime/packs/built-workflow.ts';
import { Catalog } from '../runtime/packs/catalog.ts';
import { isPack, loadPack, shippedPacks } from '../runtime/packs/load.ts';
import type { LocalPack } from '../runtime/packs/manifest.ts';
import type { Contents, PackRequest } from './packs.ts';

const MOST_NAMED = 10;

const isError = ({ severity }: Diagnostic) => severity === 'error';
/** An absolute path would make the template differ from machine to machine. */
const portable = (path: string) => relative('.', resolve(path)) || '.';

/** Checks the workflows and objects of the stack's `own` packs and of its set, against `all` its packs. */
export async function checkContents(
  own: { pack: LocalPack; path: string }[],
  all: LocalPack[],
  { apply, failOnErrors }: PackRequest,
): Promise<Omit<Contents, 'packs'>> {
  const packs = own.map(({ pack }) => pack);
  if (!apply && packs.every(({ definitions }) => definitions.length === 0)) return { warnings: [] };
  const built = new Map(own.map(({ pack, path }) => [portable(path), pack]));
  const gathering = await Gathering.of(
    [...[...built.keys()].filter(isPack), ...(apply?.paths ?? []).map(portable)],
    async (path) => built.get(path) ?? loadPack(path),
  );
  gathering.fill(apply?.substitutions);
  const stray = gathering.packs.find(({ digest }) => !packs.some((pack) => pack.digest === digest));
  if (apply && stray) {
    throw new PackrunError(
      'invalid',
      `apply.paths holds the pack ${stray.manifest.name}. Add it to packs, to deploy it.`,
    );
  }
  // What could not be read would look as if it had been deleted.
  const unread = [...gathering.diagnostics, ...(gathering.imported?.diagnostics ?? [])].filter(isError);
  if (apply && unread.length > 0)
    throw new PackrunError('invalid', `The set ${apply.name} cannot be read.`, { diagnostics: unread });

  const client = await emptyDeployment(all);
  const definitions = withoutCompanions(gathering.definitions);
  const set: SetFile | undefined = apply && {
    name: apply.name,
    prune: apply.prune,
    packs: packs.map(({ digest }) => digest),
    definitions,
  };
  const report = set
    ? await client.sets.plan(set.name, { packs, definitions, prune: set.prune })
    : await client.check({ packs });
  const errors = report.diagnostics.filter(isError).map((it) => withRemedy(gathering.located(it)));

  // A stack that release 0.1.0 deployed must still deploy, and that had neither sets nor workflows in TypeScript.
  const files = new Set(packs.flatMap((pack) => pack.definitions.map(({ file }) => file)));
  const isFatal = ({ code, object }: Diagnostic) =>
    failOnErrors ?? (set !== undefined || (code === 'unknown-action' && files.has(object + WORKFLOW_SUFFIX)));
  if (errors.some(isFatal)) {
    const remedy = 'If what they lack is installed through the API, set failOnErrors: false.';
    throw new PackrunError('invalid', `These would not work in the stack. ${remedy}`, { diagnostics: errors });
  }
  const warnings = errors.map((it) => ({ code: it.code, message: formatDiagnostic(it) }));
  if ('objects' in report) warnings.push(...leftOut(packs, report.objects));
  return { set, warnings };
}

/** An engine in memory, which has these packs and nothing else. */
async function emptyDeployment(packs: LocalPack[]) {
  const [{ createEngine }, { memoryPlatform }] = await Promise.all([
    import('../runtime/compose/engine.ts'),
    import('../runtime/platform/memory/index.ts'),
  ]);
  const refuse = () => Promise.reject(new Error('Synthesis runs no action.'));
  return createEngine({
    platform: memoryPlatform(),
    host: { execute: refuse, validate: refuse },
    builtInPacks: packs.map((pack) => ({ ...pack, functionArn: pack.digest })),
    passive: true,
  }).client();
}

function withRemedy(diagnostic: Diagnostic): Diagnostic {
  const name = diagnostic.code === 'unknown-action' && / named "(.+?)"\./.exec(diagnostic.message)?.[1];
  const shipped = name && new Catalog(shippedPacks()).lookup(name)?.pack.manifest.name;
  if (!shipped) return diagnostic;
  return { ...diagnostic, message: `The stack lacks the action "${name}". Add '${shipped}' to shippedPacks.` };
}

function leftOut(packs: LocalPack[], checked: { kind: string; name: string }[]): Contents['warnings'] {
  const files = packs.flatMap(({ definitions }) => definitions.map(({ file }) => file)).filter(isObjectFile);
  if (files.length === 0) return [];
  const objects = checked.flatMap(({ kind, name }) => (/^(pack|action|workflow)$/.test(kind) ? [] : `${kind} ${name}`));
  const named = objects.slice(0, MOST_NAMED).join(', ') + (objects.length > MOST_NAMED ? ' and more' : '');
  const message =
    `The deploy leaves out the objects in ${files.join(', ')}${named && `: ${named}`}. ` +
    'Give the construct "apply", or run "packrun apply" after the deploy.';
  return [{ code: 'objects-left-out', message }];
}
