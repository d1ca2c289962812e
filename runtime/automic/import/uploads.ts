import { decodeText } from '../../base/text.ts';
import type { CarefulDelivery, CatalogClient, UploadedFile } from '../../features/definitions/client.ts';
import { isObjectFile } from '../../features/objects/files.ts';
import { recognize } from '../../languages/index.ts';
import { unpackArchive } from '../../packs/archive.ts';

const isOwn = (file: string) => recognize(file) !== undefined || isObjectFile(file);

/** Reads files as `packrun install` does, for a caller who cannot, and installs them with the rest of a delivery. */
export async function installUploads(
  client: CatalogClient,
  uploads: UploadedFile[],
  rest: CarefulDelivery,
): ReturnType<CatalogClient['install']> {
  const files = new Map(uploads.map(({ file, base64 }) => [file, Buffer.from(base64, 'base64')]));
  const imported = new (await import('./index.ts')).Import();
  const mayBeExport = (file: string) => /\.(xml|zip)$/i.test(file) || (/\.json$/i.test(file) && !isOwn(file));
  const others = [...files].filter(([file]) => !(mayBeExport(file) && imported.add(file, files)));
  const [definitions, packs] = [[...(rest.definitions ?? []), ...imported.files], [...(rest.packs ?? [])]];
  for (const [file, bytes] of others) {
    // Beside an export, a file of no known kind is the content of one of its storage objects.
    const isContent = imported.objects.size > 0 && !isOwn(file);
    if (/\.zip$/i.test(file)) packs.push(unpackArchive(bytes, file));
    else if (!isContent) definitions.push({ file, text: decodeText(bytes, file) });
  }
  const isWrong = imported.diagnostics.some(({ severity }) => severity === 'error');
  const report = await (isWrong
    ? client.check({ definitions, packs })
    : client.install({ ...rest, definitions, packs }));
  return { ...report, diagnostics: [...imported.diagnostics, ...report.diagnostics] };
}
