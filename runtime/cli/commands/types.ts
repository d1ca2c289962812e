import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { PackrunError } from '../../base/errors.ts';
import type { Client } from '../../client/client.ts';
import { definitionSignatures } from '../../client/signatures.ts';
import type { Source } from '../../driver/interpreter.ts';
import { sourcesIn, sourcesOf } from '../../features/definitions/examination.ts';
import { signatureOf } from '../../features/definitions/signatures.ts';
import { recognize } from '../../languages/index.ts';
import { projectPacks, shippedPacks } from '../../packs/load.ts';
import { writeWhole } from '../../packs/local.ts';
import type { ActionManifest, Pack } from '../../packs/manifest.ts';
import { jsonOption, readText } from './arguments.ts';
import { Gathering } from './gather.ts';
import { note, printJson } from './printing.ts';
import { withSession } from './session.ts';
import { declarationsOf, type DeclaredTarget } from './type-declarations.ts';

const DEFAULT_FILE = 'packrun-types.d.ts';

interface Options {
  out: string;
  check?: boolean;
  json?: boolean;
}

export function addTypes(program: Command): void {
  program
    .command('types')
    .description("Write the TypeScript declarations by which a client's starts and outputs are checked")
    .argument('[path...]', "packs and definitions; default: what is installed, and the current folder's pack")
    .option('--out <file>', 'the file to write, or - for stdout', DEFAULT_FILE)
    .option('--check', 'write nothing, and fail if the file is out of date')
    .addOption(jsonOption())
    .action(async (paths: string[], options: Options) => {
      if (paths.length > 0) return write(await targetsAt(paths), options);
      const own = (await projectPacks({ extra: [], cwd: process.cwd() })).flatMap(targetsOfPack);
      await withSession('passive', async ({ client }) => write([...own, ...(await installedTargets(client))], options));
    });
}

function targetsOfAction({ className, name, description, input, output }: ActionManifest): DeclaredTarget[] {
  return [
    { name: className, description, input, output },
    { name, sameAs: className },
  ];
}

function targetsOfSource(source: Source): DeclaredTarget[] {
  const language = recognize(source.file)?.language;
  const signature = signatureOf(source);
  // One that does not compile would seem to take any input.
  const compiled = language?.hasStrictInputs && !signature.input ? language.compile(source) : undefined;
  if (compiled && compiled.program === undefined) throw unreadable(compiled.diagnostics);
  return [{ name: source.name, ...signature }];
}

const targetsOfPack = (pack: Pack) => [
  ...sourcesOf(pack).flatMap(targetsOfSource),
  ...pack.manifest.actions.flatMap(targetsOfAction),
];

const unreadable = (diagnostics: PackrunError['diagnostics']) =>
  new PackrunError('invalid', 'A pack or a definition has an error, so no types were written.', { diagnostics });

async function targetsAt(paths: string[]): Promise<DeclaredTarget[]> {
  const { definitions, packs, diagnostics } = await Gathering.of(paths);
  if (diagnostics.length > 0) throw unreadable(diagnostics);
  return [...sourcesIn(definitions).flatMap(targetsOfSource), ...[...packs, ...shippedPacks()].flatMap(targetsOfPack)];
}

async function installedTargets(client: Client): Promise<DeclaredTarget[]> {
  const actions = (await client.listActions()).flatMap(({ action }) => targetsOfAction(action));
  return [...(await definitionSignatures(client)), ...actions];
}

/** Of two targets with one name, the first is the one that a start finds. */
function write(found: DeclaredTarget[], { out, check, json }: Options): void {
  const targets = [...new Map(found.toReversed().map((target) => [target.name, target])).values()];
  const text = declarationsOf(targets);
  if (out === '-' && !check) return json ? printJson({ text }) : void process.stdout.write(text);
  const isCurrent = existsSync(out) && readText(out).replaceAll('\r\n', '\n') === text;
  const count = targets.filter(({ sameAs }) => sameAs === undefined).length;
  if (!isCurrent && !check) writeWhole(resolve(out), Buffer.from(text));
  if (!isCurrent && check) process.exitCode = 1;
  if (json) printJson({ file: out, targets: count, changed: !isCurrent });
  else if (isCurrent) note(`${out} is up to date.`);
  else
    note(check ? `${out} is out of date. Run this without --check.` : `Wrote the types of ${count} targets to ${out}.`);
}
