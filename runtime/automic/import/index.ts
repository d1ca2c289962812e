import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { basename, dirname, join, posix } from 'node:path';
import { unzipSync, type UnzipFileInfo } from 'fflate';
import type { Diagnostic } from '../../base/diagnostics.ts';
import { messageOf, PackrunError } from '../../base/errors.ts';
import type { DefinitionFile } from '../../features/definitions/client.ts';
import { isResourceFile } from '../../features/definitions/resources.ts';
import type { FindResource, ImportedObject } from './conversion.ts';
import { convert } from './convert.ts';
import { mayBeModel, readModels } from './json/index.ts';
import { HEAD_BYTES, isExport, readObjects } from './xml.ts';

const MOST_UNPACKED_MB = 500;
const MOST_ENTRIES = 100_000;
const XML_FILE = /\.xml$/i;

/** The objects of Automic's exports, each once. */
export class Import {
  readonly objects = new Map<string, ImportedObject>();
  /** Of each object, the version of the zip that it came from. A loose file has none. */
  private readonly versions = new Map<string, string>();

  /** False if the file is neither an export nor a zip that holds one. With `uploads`, nothing is read from disk. */
  add(path: string, uploads?: Map<string, Uint8Array>): boolean {
    const read = () => (uploads ? uploads.get(path)! : readFileSync(path));
    if (/\.json$/i.test(path))
      return mayBeModel(uploads ? read() : headOf(path)) && this.take(readModels(read(), path));
    if (!XML_FILE.test(path)) return this.addZip(path, read());
    if (!isExport(uploads ? read() : headOf(path))) return false;
    const beside: FindResource = (name) => {
      if (uploads) return uploads.get(basename(name));
      const file = join(dirname(path), basename(name));
      return statSync(file, { throwIfNoEntry: false })?.isFile() ? readFileSync(file) : undefined;
    };
    this.take(objectsIn(read(), path, beside));
    return true;
  }

  /** False if there are none. */
  take(objects: ImportedObject[]): boolean {
    for (const object of objects) this.keep(object, '');
    return objects.length > 0;
  }

  get files(): DefinitionFile[] {
    const all = [...this.objects.values()].flatMap(({ files }) => files);
    return [...new Map(all.map((it) => [it.file, it])).values()];
  }

  get diagnostics(): Diagnostic[] {
    return [...this.objects.values()].flatMap(({ diagnostics }) => diagnostics);
  }

  private addZip(path: string, zip: Uint8Array): boolean {
    const entries = unzip(path, zip);
    const exports = [...entries].filter(([name, bytes]) => XML_FILE.test(name) && isExport(bytes));
    const objects = exports.flatMap(([name, bytes]) =>
      objectsIn(bytes, join(path, name), (resource) => entries.get(posix.join(posix.dirname(name), resource))),
    );
    const metadata = objects.find(({ name }) => name.endsWith('.METADATA'))?.files.at(-1)?.text ?? '';
    const version = /"Version":\["([^"]+)"/.exec(metadata)?.[1] ?? '0';
    for (const object of objects) this.keep(object, version);
    return exports.length > 0;
  }

  /** A repository often has a pack both loose and zipped, or in two versions. The newest zip wins, or else the first. */
  private keep(object: ImportedObject, version: string): void {
    const known = this.objects.get(object.name);
    const isNewer = !known || version.localeCompare(this.versions.get(object.name)!, 'en', { numeric: true }) > 0;
    const [kept, other] = isNewer ? [object, known] : [known, object];
    this.objects.set(object.name, kept);
    if (isNewer) this.versions.set(object.name, version);
    if (!other || contentOf(kept) === contentOf(other)) return;
    const message = `${other.file} has another version of this object, which is left out. Import only the one that you mean.`;
    const { name, file, line } = kept;
    kept.diagnostics.push({ object: name, file, line, column: 1, severity: 'warning', code: 'other-version', message });
  }
}

const contentOf = ({ files }: ImportedObject) => files.map((it) => (isResourceFile(it.file) ? '' : it.text)).join('');

function headOf(path: string): Uint8Array {
  const [file, head] = [openSync(path, 'r'), Buffer.alloc(HEAD_BYTES)];
  try {
    return head.subarray(0, readSync(file, head));
  } finally {
    closeSync(file);
  }
}

function objectsIn(bytes: Uint8Array, file: string, findResource: FindResource): ImportedObject[] {
  const objects: ImportedObject[] = [];
  readObjects(bytes, file, (element) => void objects.push(convert(element, file, findResource)));
  return objects;
}

/** Empty for a zip that has no XML, and for one of our own packs. Nothing is written to disk, so any name will do. */
function unzip(path: string, bytes: Uint8Array): Map<string, Uint8Array> {
  const listed: UnzipFileInfo[] = [];
  try {
    // First the directory alone. An entry that understates its size there is cut off at that size.
    unzipSync(bytes, { filter: (entry) => listed.push(entry) < 0 });
    if (!listed.some(({ name }) => XML_FILE.test(name)) || listed.some(({ name }) => name === 'manifest.json'))
      return new Map();
    const size = listed.reduce((sum, entry) => sum + Math.max(entry.size, entry.originalSize), 0);
    if (size > MOST_UNPACKED_MB * 2 ** 20 || listed.length > MOST_ENTRIES) {
      throw new PackrunError(
        'invalid',
        `${path} unpacks to more than ${MOST_UNPACKED_MB} MB or ${MOST_ENTRIES} files. Export fewer objects at a time.`,
      );
    }
    const entries = Object.entries(unzipSync(bytes, { filter: ({ name }) => !/(^|\/)__MACOSX\/|\/$/.test(name) }));
    return new Map(entries.map(([name, content]) => [name.replaceAll('\\', '/'), content]));
  } catch (error) {
    if (error instanceof PackrunError) throw error;
    throw new PackrunError('invalid', `${path} is refused: it is damaged (${messageOf(error)}). Fetch it again.`);
  }
}
