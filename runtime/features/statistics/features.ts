import { digestOf } from '../../base/fingerprint.ts';
import { setOwn, type Json } from '../../base/json.ts';
import { isSealed } from '../../base/sealed.ts';

/** What may tell how long a run takes: quantities, and categories as texts. */
export type Features = Record<string, number | string>;

/** The size of what is at a path on the machine that runs the actions, if anything is. */
type PathMeasure = (path: string) => Promise<{ bytes: number; files: number } | undefined>;

/** Where actions run, if that is where the driver does. */
export interface Site {
  name: string;
  measure: PathMeasure;
}

const MOST_VALUES = 16;
const DEEPEST = 3;
const ABSOLUTE_PATH = /^(\/|[a-z]:[\\/])[^\0\n]{1,1000}$/i;

/** Texts are kept only as short hashes, and sealed values not at all. */
export async function featuresOf(input: Json, host: string, measure?: PathMeasure): Promise<Features> {
  const features: Features = { '~host': host };
  const level: [string, Json, number][] = [['', input, 0]];
  for (const [path, value, depth] of level) {
    const set = (aspect: string, feature: number | string) => setOwn(features, path.slice(-40) + aspect, feature);
    if (value === null || isSealed(value)) continue;
    if (typeof value === 'object') {
      if (depth > 0 || Array.isArray(value)) set('#', Object.keys(value).length);
      const parts = Array.isArray(value) || depth === DEEPEST ? [] : Object.entries(value);
      for (const [key, part] of parts.slice(0, MOST_VALUES - level.length))
        level.push([`${path}.${key}`, part, depth + 1]);
    } else if (typeof value === 'number' || /^-?\d{1,15}(\.\d+)?$/.test(String(value))) {
      set('', Number(value));
    } else {
      const text = String(value);
      const size = ABSOLUTE_PATH.test(text) ? await measure?.(text) : undefined;
      set('', digestOf(text).slice(0, 4));
      set('#', size?.bytes ?? text.length);
      if (size && size.files !== 1) set('#files', size.files);
    }
  }
  return features;
}
