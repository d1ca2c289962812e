import { realpathSync, statSync } from 'node:fs';
import { formatDiagnostic, formatDiagnostics, type Diagnostic } from '../../../base/diagnostics.ts';
import { messageOf } from '../../../base/errors.ts';
import type { Client } from '../../../client/client.ts';
import { DraftBuilder } from '../../../packs/build/draft-builder.ts';
import { loadPack } from '../../../packs/load.ts';
import type { LocalPack } from '../../../packs/manifest.ts';
import { isBuildInput } from '../../../packs/pack-source.ts';
import { readText } from '../arguments.ts';
import { hasErrors, joined, printReport } from '../check.ts';
import { Gathering } from '../gather.ts';
import { print, printable } from '../printing.ts';
import type { Debugging } from './debugging.ts';
import { removeLeftovers } from './leftovers.ts';
import type { Interests } from './watcher.ts';

const MAY_BE_INSTALLED = /\.(xml|zip)$/i;
const isShadow = ({ code }: Diagnostic) => code === 'shadows';

/** The folder that `dev` installs. What it cannot build or install leaves the last good build in place. */
export class Project implements Interests {
  readonly inputs = new Set<string>();
  /** By real path. */
  private readonly builders = new Map<string, DraftBuilder>();
  /** Those of the last attempt, and what it has shown. */
  private used: DraftBuilder[] = [];
  private shown: Diagnostic[] = [];
  private installed?: Gathering;
  private hasFailed = false;
  private hadCompilerErrors = false;

  constructor(
    private readonly dir: string,
    private readonly values: Record<string, string> | undefined,
    private readonly debugging?: Debugging,
  ) {}

  /** After a failure, any file may be the one that was missing. */
  matters(file: string): boolean {
    return this.hasFailed || isBuildInput(file) || MAY_BE_INSTALLED.test(file);
  }

  /** Rejects if the folder holds nothing to install, which is likely the wrong folder. */
  async installFirst(client: Client): Promise<void> {
    await this.deliver(client, await this.gather());
  }

  async install(client: Client): Promise<void> {
    try {
      await this.deliver(client, await this.gather());
    } catch (error) {
      print(printable(messageOf(error)));
      this.fail();
    }
  }

  async showCompilerErrors(isOutdated: () => boolean): Promise<void> {
    const errors: Diagnostic[] = [];
    try {
      for (const builder of this.used) errors.push(...(await builder.compilerErrors(isOutdated)));
    } catch (error) {
      return print(printable(`TypeScript could not check the types: ${messageOf(error)}`));
    }
    if (isOutdated()) return;
    const shown = new Set(this.shown.map((diagnostic) => formatDiagnostic(diagnostic)));
    const further = errors.filter((error) => !shown.has(formatDiagnostic(error)));
    for (const text of formatDiagnostics(further, readText)) print(printable(text));
    if (!this.hasFailed && errors.length > 0) {
      const count = errors.length === 1 ? '1 TypeScript error blocks' : `${errors.length} TypeScript errors block`;
      print(`${count} nothing here, but "packrun check" and "packrun install" will fail.`);
    } else if (!this.hasFailed && this.hadCompilerErrors) print('No TypeScript error is left.');
    if (!this.hasFailed) this.hadCompilerErrors = errors.length > 0;
  }

  close(): void {
    for (const builder of this.builders.values()) builder.close();
  }

  private async gather(): Promise<Gathering> {
    this.used = [];
    this.shown = [];
    return (await Gathering.of([this.dir], (path) => this.build(path))).fill(this.values);
  }

  private async build(path: string): Promise<LocalPack> {
    if (!statSync(path).isDirectory()) return loadPack(path);
    const folder = realpathSync.native(path);
    const builder = this.builders.get(folder) ?? new DraftBuilder(folder, this.debugging !== undefined);
    this.builders.set(folder, builder);
    this.used.push(builder);
    try {
      const pack = await builder.build();
      this.debugging?.add(pack);
      return pack;
    } finally {
      for (const file of builder.inputs) this.inputs.add(file);
    }
  }

  private async deliver(client: Client, gathering: Gathering): Promise<void> {
    const before = this.installed;
    const unreadable = [...gathering.diagnostics, ...(gathering.imported?.diagnostics ?? [])];
    if (hasErrors({ diagnostics: unreadable })) return this.refuse(unreadable);
    if (before && !this.hasFailed && contentOf(before) === contentOf(gathering)) return;
    const report = joined(gathering, await client.install(gathering));
    if (hasErrors(report)) return this.refuse(report.diagnostics);
    this.installed = gathering;
    this.hasFailed = false;
    const removed = before ? await removeLeftovers(client, before, gathering) : [];
    if (removed.length > 0) {
      // What shadowed a name may just have been removed.
      const left = joined(gathering, await client.check(gathering)).diagnostics.filter(isShadow);
      report.diagnostics = [...report.diagnostics.filter((it) => !isShadow(it)), ...left];
    }
    printReport(report, false, 'Installed');
    for (const line of removed) print(printable(line));
  }

  private refuse(diagnostics: Diagnostic[]): void {
    this.shown = diagnostics;
    for (const text of formatDiagnostics(diagnostics, readText)) print(printable(text));
    this.fail();
  }

  private fail(): void {
    this.hasFailed = true;
    print(this.installed ? 'Installed nothing. The last good build is still served.' : 'Installed nothing yet.');
  }
}

function contentOf({ packs, definitions, warnings }: Gathering): string {
  return JSON.stringify([packs.map(({ digest }) => digest), definitions, warnings]);
}
