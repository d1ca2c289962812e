import { isObject, ownValue, type Json } from '../../base/json.ts';
import { isInstant } from './resources.ts';
import type { Outline, OutlineStep } from '../outline.ts';
import { exitsOf, machinesOf, type Machine, type MapState, type Program, type State } from './program.ts';

/** Follows the ways on which nothing fails. */
export function outline({ root }: Program, input: Json): Outline {
  const ofMachine = ({ startAt, states }: Machine): Outline => ({
    start: startAt,
    steps: new Map([...states].map(([name, state]) => [name, ofState(state)])),
  });

  function ofState(state: State): OutlineStep {
    const next = ('catchers' in state ? [state.exit] : exitsOf(state)).flatMap((exit) => exit.next ?? []);
    switch (state.type) {
      case 'Task': {
        const { kind, name, row, waitsForToken } = state.resource;
        if (kind === 'action' && !waitsForToken) return { next, action: name };
        return kind === 'run' ? { next, child: name } : { next, ms: row && isInstant(row) ? 0 : undefined };
      }
      case 'Wait': {
        const seconds = state.isRelative ? valueOf(state.time.template.at.value, input) : undefined;
        return { next, ms: typeof seconds === 'number' ? 1000 * seconds : undefined };
      }
      case 'Parallel':
      case 'Map':
        return {
          next,
          inner: machinesOf(state).map(ofMachine),
          times: state.type === 'Map' ? roundsOf(state, input) : undefined,
        };
      default:
        return { next, ms: 0 };
    }
  }
  return ofMachine(root);
}

function roundsOf({ at, maxConcurrency, batcher, reader }: MapState, input: Json): number | undefined {
  if (reader) return undefined;
  const items = valueOf((at.fields?.get('ItemsPath') ?? at.fields?.get('Items'))?.value ?? '$', input);
  const [atOnce, perBatch] = [maxConcurrency, batcher?.maxItems].map(
    (setting) => setting && valueOf(setting.template.at.value, input),
  );
  if (!Array.isArray(items) || typeof atOnce !== 'number' || atOnce === 0) return undefined;
  return Math.ceil(items.length / (typeof perBatch === 'number' ? perBatch : 1) / atOnce);
}

/** A literal, or what a plain path finds in the run's input, which most definitions pass along. */
function valueOf(written: Json, input: Json): Json | undefined {
  if (typeof written !== 'string') return written;
  const [, path] =
    /^(?:\{% *\$states\.(?:context\.Execution\.I|i)nput|\$\$\.Execution\.Input|\$)((?:\.\w+)*)(?: *%\})?$/.exec(
      written,
    ) ?? [];
  const step = (value: Json | undefined, key: string) => (isObject(value) ? ownValue(value, key) : undefined);
  return path?.split('.').slice(1).reduce(step, input);
}
