import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** In a layer of the API's function, if the stack has a mock file. */
export const MOCKS_FILE = 'packrun-mocks.json';

export function deployedMockFile(): string | undefined {
  const folders = process.env.NODE_PATH?.split(delimiter) ?? [];
  return folders.map((folder) => join(folder, MOCKS_FILE)).find((path) => existsSync(path));
}
