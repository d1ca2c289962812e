import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

/** The user's project, then the one that packrun is installed in. Both end with `NODE_PATH`, where Lambda has its SDK. */
function searchPath(): string[] {
  const origins = [join(process.cwd(), 'package.json'), import.meta.url];
  return [...new Set(origins.flatMap((origin) => createRequire(origin).resolve.paths('@aws-sdk/core') ?? []))];
}

/** The folder of a service's client. Step Functions names a service as that package does, without the hyphens. */
export function findClient(service: string): string | undefined {
  for (const scope of searchPath().map((folder) => join(folder, '@aws-sdk'))) {
    if (!existsSync(scope)) continue;
    const found = readdirSync(scope).find((name) => name.replaceAll('-', '') === `client${service}`);
    if (found) return join(scope, found);
  }
  return undefined;
}
