import { CATALOG } from './catalog.ts';
import { COMMON } from './common.ts';
import { OBJECTS } from './objects.ts';
import { RUN } from './run.ts';
import { RUNTIMES } from './runtimes.ts';
import { SERVERS } from './servers.ts';
import { SETS } from './sets.ts';
import { VERSIONS } from './versions.ts';

/** Every text of the console, in parts by the pages that show it. Loaded only for those who choose German. */
export const GERMAN = { ...CATALOG, ...COMMON, ...OBJECTS, ...RUN, ...RUNTIMES, ...SERVERS, ...SETS, ...VERSIONS };
