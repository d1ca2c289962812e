import { existsSync } from 'node:fs';
import { PackrunError } from '../../../base/errors.ts';
import { databaseFile, hasDatabaseUrl, homeFolder } from '../../../base/locations.ts';

/** Opening a data folder creates it, which would make a mistyped path look healthy and empty. */
export function demandDataFolder(): void {
  const home = homeFolder();
  if (process.env.PACKRUN_URL || hasDatabaseUrl() || existsSync(databaseFile(home))) return;
  throw new PackrunError(
    'not_found',
    `There is no data folder at ${home}. The first run or install makes one. If your data is elsewhere, set PACKRUN_HOME or PACKRUN_URL.`,
  );
}
