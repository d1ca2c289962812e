import { z } from 'zod';
import { millisecondsOf } from '../../commands/settings.ts';
import { address, path } from '../agents/requests.ts';
import type { Scope } from '../common/run-lookup.ts';
import { ACTION_PREFIX } from '../definitions/definitions.ts';
import type { ObjectKind, Problem } from '../objects/kind.ts';
import { secretsIn, unsetSecrets } from '../objects/unset-secrets.ts';
import { scheduleKind } from '../schedules/kind.ts';
import type { ScheduleSpec } from '../schedules/timetable.ts';
import { WATCHED_NAMESPACES } from './arrivals.ts';
import { inputFor, type DeclaredEvent, type EventSpec } from './event.ts';

const TRIGGERS = ['file', 'timer', 'webhook', 'topic'] as const;
const SCHEDULE = 'schedule';

const duration = z
  .union([z.number(), z.string()])
  .refine((value) => millisecondsOf(value) >= 0, 'Expected a duration such as 30, "45s" or "2m"');

const schema = z.strictObject({
  file: z
    .strictObject({ agent: address, path, recursive: z.boolean().optional(), stableFor: duration.optional() })
    .optional(),
  timer: z
    .strictObject({ every: duration.optional(), cron: z.string().optional(), timeZone: z.string().optional() })
    .optional(),
  webhook: z.strictObject({ secret: z.string().min(1) }).optional(),
  topic: z
    .string()
    .regex(/^[\w.:/*?-]{1,200}$/, 'Expected up to 200 letters, digits, "_.:/-" and wildcards')
    .optional(),
  run: z.string().min(1),
  agent: address.optional(),
  input: z.record(z.string(), z.json()).optional(),
});

const scheduleName = (event: string) => `event:${event}`;

/** A timer is a schedule that the event owns. */
function scheduleOf(event: DeclaredEvent) {
  const spec = { ...event.timer, target: event.run, input: inputFor(event, {}) } as ScheduleSpec;
  return { spec, object: { kind: SCHEDULE, name: scheduleName(event.name), ...spec } };
}

async function removeTimer(scope: Scope, event: string): Promise<void> {
  const name = scheduleName(event);
  if (!(await scope.declared.find(SCHEDULE, name))) return;
  await scheduleKind.removed?.(scope, name);
  await scope.declared.change(SCHEDULE, name, undefined, () => [undefined, null]);
}

export const eventKind: ObjectKind<EventSpec> = {
  schema,
  async check(event, neighbours) {
    const problems: Problem[] = [];
    const [first, second] = TRIGGERS.filter((trigger) => event[trigger] !== undefined);
    if (!first || second)
      problems.push({ path: second ? [second] : [], message: `Give exactly one of ${TRIGGERS.join(', ')}.` });
    const target = event.run.replace(ACTION_PREFIX, '');
    if (!neighbours.canRun(target)) {
      problems.push({
        path: ['run'],
        message: `There is no action or definition named "${event.run}". Install it too.`,
      });
    }
    if (problems.length > 0) return problems;
    if (!event.timer) {
      return [
        ...(await unsetSecrets(event.webhook ? [event.webhook.secret] : [], neighbours, ['webhook', 'secret'])),
        ...(await unsetSecrets(secretsIn(event.input, neighbours.findAction(target)), neighbours, ['input'])),
      ];
    }

    if (event.agent)
      return [{ path: ['agent'], message: 'A timer cannot choose an agent. Let it run a workflow whose Task does.' }];
    const { spec, object } = scheduleOf(event);
    const malformed = scheduleKind.schema
      .safeParse(spec)
      .error?.issues.map((issue) => ({ path: issue.path.map(String), message: issue.message }));
    const found = malformed ?? (await scheduleKind.check?.(object, neighbours)) ?? [];
    return found.map((problem) => ({ ...problem, path: ['timer', ...problem.path] }));
  },
  async installed(scope, event) {
    const { namespace, declared, exchange, driver } = scope;
    if (event.file && exchange.local)
      await driver.context.platform.store.put({ partition: WATCHED_NAMESPACES, key: namespace, value: '' });
    if (!event.timer) return removeTimer(scope, event.name);
    const { object } = scheduleOf(event);
    await declared.change(SCHEDULE, object.name, undefined, () => [object, null]);
    await scheduleKind.installed?.(scope, object);
  },
  removed: removeTimer,
};
