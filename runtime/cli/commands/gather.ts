import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Import } from '../../automic/import/index.ts';
import type { Diagnostic } from '../../base/diagnostics.ts';
import { codeOf, PackrunError } from '../../base/errors.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { DefinitionFile } from '../../features/definitions/client.ts';
import { isObjectFile, OBJECT_SUFFIXES } from '../../features/objects/files.ts';
import { DEFINITION_SUFFIXES, recognize } from '../../languages/index.ts';
import { placeholdersOf, withValues } from '../../languages/states/placeholders.ts';
import { WORKFLOW_SUFFIX } from '../../packs/built-workflow.ts';
import { isPack, loadPack } from '../../packs/load.ts';
import type { LocalPack } from '../../packs/manifest.ts';
import { buildWarnings } from '../../packs/warnings.ts';
import { readDefinition } from './arguments.ts';

export const SKIPPED_FOLDER = /^(\.|node_modules$|cdk\.out$)/;

const MAY_BE_EXPORT = /\.(xml|json|zip)$/i;

export const isInstallable = (file: string) => recognize(file) !== undefined || isObjectFile(file);

function entriesOf(folder: string) {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch (error) {
    throw new PackrunError('invalid', `${folder} cannot be read (${codeOf(error)}). Give a folder that you may read.`);
  }
}

/** The packs and definitions at some paths, and what kept others from being read. */
export class Gathering {
  readonly definitions: DefinitionFile[] = [];
  readonly packs: LocalPack[] = [];
  readonly diagnostics: Diagnostic[] = [];
  /** Of the packs' builds. */
  readonly warnings: Diagnostic[] = [];
  /** Set if an export of Automic's is among them. Its files are among the definitions. */
  imported?: Import;
  private importing?: Import;
  /** Where the files that a pack's diagnostics name are, for the user. */
  private readonly places = new Map<string, string>();

  private constructor(private readonly load: (path: string) => Promise<LocalPack>) {}

  static async of(paths: string[], load = (path: string) => loadPack(path)): Promise<Gathering> {
    const gathering = new Gathering(load);
    for (const path of new Set(paths)) {
      if (!existsSync(path)) throw new PackrunError('not_found', `There is no file or folder ${path}. Check the path.`);
      if (await gathering.visit(path)) continue;
      const kinds = `a pack (a folder, a .ts file or a .zip file), an export of Automic's (.xml, .json or .zip) or a definition (${[...DEFINITION_SUFFIXES, ...OBJECT_SUFFIXES].join(', ')})`;
      throw new PackrunError('invalid', `${path} is not ${kinds}, and holds none.`);
    }
    for (const file of gathering.imported?.files ?? []) gathering.definitions.push(file);
    return gathering;
  }

  /** Takes these workflows out of their packs, and drops all else. */
  keepOnly(names: string[]): void {
    const files = [...this.definitions.splice(0), ...this.packs.splice(0).flatMap(({ definitions }) => definitions)];
    const byName = new Map(files.map((it) => [recognize(it.file)?.name ?? '', it]));
    for (const name of this.diagnostics.length > 0 ? [] : names) {
      const found = name && byName.get(name);
      if (!found) {
        const hint = didYouMean(name, byName.keys()) || ' Give the folder of its pack.';
        throw new PackrunError('not_found', `There is no workflow named "${name}" at these paths.${hint}`);
      }
      this.definitions.push(found);
    }
  }

  /** Fills in the placeholders of the definitions. Those in a pack are part of its version, and stay. */
  fill(values: Record<string, string> = {}): this {
    const used = new Set(this.definitions.flatMap(placeholdersOf));
    for (const name of Object.keys(values)) {
      const packed = this.packs
        .flatMap(({ definitions }) => definitions)
        .find((it) => placeholdersOf(it).includes(name));
      const { file = '--set' } = packed ?? {};
      const place = { object: recognize(file)?.name ?? name, file: this.places.get(file) ?? file, line: 1, column: 1 };
      if (packed) {
        const message = `\${${name}} cannot be filled in inside a pack. Move the file out, or install it with --workflow.`;
        this.diagnostics.push({ ...place, severity: 'error', code: 'placeholder', message });
      } else if (!used.has(name)) {
        const message = `No definition has the placeholder \${${name}}.${didYouMean(name, used)}`;
        this.warnings.push({ ...place, severity: 'warning', code: 'placeholder', message });
      }
    }
    for (const [at, definition] of this.definitions.entries()) this.definitions[at] = withValues(definition, values);
    return this;
  }

  located(diagnostic: Diagnostic): Diagnostic {
    const { object, file } = diagnostic;
    // A workflow in TypeScript names its source, which lies in its pack.
    const built = !recognize(file) && this.places.get(object + WORKFLOW_SUFFIX);
    return { ...diagnostic, file: this.places.get(file) ?? (built ? join(dirname(built), file) : file) };
  }

  /** True if it found anything. */
  private async visit(path: string, isNamed = true): Promise<boolean> {
    const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
    if (!isFolder && isInstallable(path))
      return this.tryTo(path, () => void this.definitions.push(readDefinition(path)));
    if (!isFolder && MAY_BE_EXPORT.test(path)) {
      if (await this.addExport(path)) return true;
      if (!isNamed && !(await import('../../packs/archive.ts')).looksLikePack(path)) return false;
    }
    if (isPack(path)) return this.tryTo(path, () => this.addPack(path, isFolder ? path : dirname(path)));
    if (!isFolder) return false;

    let found = false;
    for (const entry of entriesOf(path)) {
      const inner = join(path, entry.name);
      // A link to a folder could lead in a circle.
      const isSkipped = entry.isDirectory()
        ? SKIPPED_FOLDER.test(entry.name)
        : !isInstallable(inner) && !MAY_BE_EXPORT.test(inner);
      if (!isSkipped && (await this.visit(inner, false))) found = true;
    }
    return found;
  }

  /** True also for one that cannot be read. */
  private async addExport(path: string): Promise<boolean> {
    const importing = (this.importing ??= new (await import('../../automic/import/index.ts')).Import());
    let isOther = false;
    await this.tryTo(path, () => {
      isOther = !importing.add(path);
      if (!isOther) this.imported = importing;
    });
    return !isOther;
  }

  private async addPack(path: string, folder: string): Promise<void> {
    const pack = await this.load(path);
    this.packs.push(pack);
    this.warnings.push(...buildWarnings(pack));
    this.places.set(pack.manifest.name, path);
    for (const { file } of pack.definitions) this.places.set(file, join(/\.zip$/i.test(path) ? path : folder, file));
  }

  private async tryTo(path: string, read: () => void | Promise<void>): Promise<true> {
    try {
      await read();
    } catch (error) {
      if (!(error instanceof PackrunError)) throw error;
      const whole = { object: recognize(path)?.name ?? path, file: path, line: 1, column: 1 };
      this.diagnostics.push(
        ...(error.diagnostics ?? [{ ...whole, severity: 'error', code: 'unreadable', message: error.message }]),
      );
    }
    return true;
  }
}
