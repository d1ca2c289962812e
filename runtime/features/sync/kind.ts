import { z } from 'zod';
import { SCHEDULE_MUTEX, type SyncSpec } from '../../commands/sync.ts';
import { hasOneOf, name } from '../objects/fields.ts';
import type { ObjectKind, Problem } from '../objects/kind.ts';
import type { SyncContext } from './context.ts';
import { lacks } from './rules.ts';
import { SyncObjects } from './sync-objects.ts';

const count = z.int().min(0).optional();

const rule = z.strictObject({
  when: z.strictObject({ state: name.optional(), below: count, above: count, equals: count }).optional(),
  state: name.optional(),
  value: count,
  add: z.int().optional(),
});

export const syncKind: ObjectKind<SyncSpec, SyncContext> = {
  schema: z
    .strictObject({
      mutex: z.literal(true).optional(),
      semaphore: z.int().min(1).max(1000).optional(),
      states: z.array(name).min(1).optional(),
      state: name.optional(),
      value: count,
      actions: z.record(z.string().min(1).max(32), z.union([rule, z.array(rule).min(1)])).optional(),
    })
    .refine(
      (spec) => hasOneOf(spec, 'mutex', 'semaphore', 'actions') && (spec.actions ?? Object.keys(spec).length === 1),
      'A sync object has either "mutex: true", or "semaphore: N", or "actions" with its states',
    ),
  check(object) {
    const problems: Problem[] = [];
    const checkState = (state: string | undefined, ...path: Problem['path']) => {
      const message = state !== undefined && lacks(object, 'state', state);
      if (message) problems.push({ path: [...path, 'state'], message });
    };
    checkState(object.state);
    for (const [action, rules] of Object.entries(object.actions ?? {})) {
      for (const [index, { state, when }] of [rules].flat().entries()) {
        const path = Array.isArray(rules) ? ['actions', action, index] : ['actions', action];
        checkState(state, ...path);
        checkState(when?.state, ...path, 'when');
      }
    }
    if (object.name.startsWith(SCHEDULE_MUTEX)) {
      problems.push({
        path: ['name'],
        message: `Names that begin with "${SCHEDULE_MUTEX}" are packrun's. Choose another.`,
      });
    }
    return problems;
  },
  installed: (context, object) => new SyncObjects(context).redeclare(object),
  removing: (context, object) => new SyncObjects(context).clear(object.name),
};
