import { mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fingerprintOf, isUnchanged, libraryOf, watchedFor, type Fingerprint } from './fingerprint.ts';

/** What a part of the build has done. Paths start at the checkout. */
export interface Built<Result = undefined> {
  inputs: string[];
  outputs: string[];
  /** The inputs of which something is left in the outputs. */
  included: string[];
  /** What later parts need of it, as JSON. */
  result?: Result;
}

export interface Part<Result> {
  name: string;
  /** The module that builds it. With all that it imports, it is one of the inputs. */
  script: string;
  /** What it is given by earlier parts, as JSON. */
  given?: unknown;
  build(): Promise<Built<Result>>;
}

interface PartRecord<Result> {
  given: string;
  inputs: Fingerprint;
  outputs: Fingerprint;
  /** The folders of the libraries that the part contains. */
  libraries: string[];
  result?: Result;
}

/** An install can change which file an import leads to, and these scripts decide what a part is. */
const COMMON_INPUTS = [
  'package-lock.json',
  'scripts/build/index.ts',
  'scripts/build/dist.ts',
  'scripts/build/fingerprint.ts',
];

/** Keeps `dist/` up to date, part by part. It holds a record of what each part has read and written. */
export class Dist {
  /** The names of the parts that had to be built. */
  readonly rebuilt: string[] = [];
  private readonly claimed = new Set<string>();

  async make<Result>(part: Part<Result>): Promise<{ libraries: string[]; result?: Result }> {
    const file = `dist/fingerprints/${part.name}.json`;
    const given = JSON.stringify(part.given ?? null);
    let record = readRecord<Result>(file);
    if (record?.given !== given || !isUnchanged(record.inputs) || !isUnchanged(record.outputs)) {
      record = { given, ...(await build(part)) };
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, JSON.stringify(record));
      this.rebuilt.push(part.name);
    }
    for (const path of [file, ...Object.keys(record.outputs)]) this.claimed.add(path);
    return { libraries: record.libraries, result: record.result };
  }

  /** Removes what no part has written: old chunks, a pack that is gone, the remains of a build that failed. */
  removeLeftovers(folder = 'dist'): void {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = `${folder}/${entry.name}`;
      if (entry.isDirectory()) this.removeLeftovers(path);
      else if (!this.claimed.has(path)) rmSync(path);
    }
    if (readdirSync(folder).length === 0) rmdirSync(folder);
  }
}

function readRecord<Result>(file: string): PartRecord<Result> | undefined {
  try {
    return JSON.parse(readFileSync(file, 'utf8'));
  } catch {
    return undefined;
  }
}

async function build<Result>(part: Part<Result>): Promise<Omit<PartRecord<Result>, 'given'>> {
  const startedAt = Date.now();
  const { modulesOf } = await import('./bundle.ts');
  const [{ inputs, outputs, included, result }, scripts] = await Promise.all([part.build(), modulesOf(part.script)]);
  return {
    inputs: fingerprintOf(watchedFor([...inputs, ...scripts, ...COMMON_INPUTS]), startedAt),
    outputs: fingerprintOf(outputs),
    libraries: [...new Set(included.flatMap((file) => libraryOf(file) ?? []))].sort(),
    result,
  };
}
