export const OBJECT_SUFFIXES = ['.objects.yaml', '.objects.yml', '.objects.json'];

/** What an import makes of an export's objects. These may refer to others that come later, or never. */
export const IMPORTED_SUFFIX = '.automic.objects.json';

export function isObjectFile(file: string): boolean {
  return OBJECT_SUFFIXES.some((suffix) => file.toLowerCase().endsWith(suffix));
}

export interface ObjectFile {
  file: string;
  text: string;
}
