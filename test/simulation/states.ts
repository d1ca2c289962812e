// The parts that workloads are written in.

export const task = (action: string, more = {}) => ({ Type: 'Task', Resource: `packrun:action:${action}`, ...more });
export const child = (name: string) => ({ Type: 'Task', Resource: `packrun:run:${name}` });
export const wait = (Seconds: number) => ({ Type: 'Wait', Seconds });
export const signal = (name: string) => ({ Type: 'Task', Resource: `packrun:signal:${name}`, ResultPath: '$.signal' });

/** States named S0, S1 and so on, each leading to the next. */
export function chain(prefix: string, ...states: object[]) {
  const link = (index: number) => (index + 1 < states.length ? { Next: `${prefix}${index + 1}` } : { End: true });
  const named = states.map((state, index) => [`${prefix}${index}`, { ...state, ...link(index) }] as const);
  return { StartAt: `${prefix}0`, States: Object.fromEntries(named) };
}

export function map(items: number, MaxConcurrency: number, ItemProcessor: object) {
  const list = { Type: 'Pass', Result: Array.from({ length: items }, (_, n) => ({ n })) };
  return [list, { Type: 'Map', MaxConcurrency, ItemProcessor }];
}

export const mix = task('Mix');
