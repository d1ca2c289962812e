import { readFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { packagePath } from '../base/locations.ts';
import type { AgentFacts } from './protocol.ts';

let version: string | undefined;

/** Describes this machine as an agent. */
export function factsOf(given: Partial<Pick<AgentFacts, 'node' | 'capabilities' | 'groups'>> = {}): AgentFacts {
  const { node = hostname().replace(/[^\w.-]/g, '-'), capabilities = [], groups = [] } = given;
  version ??= (JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string }).version;
  return {
    node,
    capabilities,
    groups,
    platform: process.platform,
    arch: process.arch,
    version,
    temporaryFolder: tmpdir(),
  };
}
