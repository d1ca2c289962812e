import { writeIndex } from '../../runtime/packs/local.ts';
import type { Pack } from '../../runtime/packs/manifest.ts';
import type { Built } from './dist.ts';

export function buildPackIndex(packs: Pack[]): Built {
  writeIndex('dist/packs', packs);
  return { inputs: [], outputs: ['dist/packs/index.json'], included: [] };
}
