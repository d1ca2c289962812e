import type { Json } from '../../../base/json.ts';
import { payload, type ExecutionEvent } from '../../../commands/execution-events.ts';
import { TASK_FAILED, TIMED_OUT, type Fault } from '../errors.ts';
import type { TaskState } from '../program.ts';
import type { Scheduled } from '../run/observers.ts';
import type { ThreadId } from '../run/threads.ts';
import type { EventLog } from './event-log.ts';
import { errorDetails } from './map-runs.ts';

const textOf = ({ resource }: TaskState) => resource.at.value as string;

/** A function's ARN and an activity have events of their own. */
function familyOf({ resource: { kind } }: TaskState) {
  return kind === 'function' ? 'LambdaFunction' : kind === 'activity' ? 'Activity' : 'Task';
}

function aboutResource(state: TaskState) {
  if (familyOf(state) !== 'Task') return {};
  const [, resourceType, resource] =
    /^(?:arn:[^:]*:states:[^:]*:[^:]*:)?(.*?):([^:]*(?::2)?)$/s.exec(textOf(state)) ?? [];
  return { resourceType, resource };
}

const isSync = (state: TaskState) => /\.sync(:2)?$/.test(textOf(state));

/** The events between a Task state's entry and its exit. */
export class TaskEvents {
  /** As on AWS, Tasks that begin together are all scheduled before the first has started. */
  private readonly starting: [ThreadId, TaskState][] = [];

  constructor(
    private readonly log: EventLog,
    private readonly region: string,
  ) {}

  scheduled(id: ThreadId, state: TaskState, { input, work, timeoutMs, heartbeatMs, roleArn }: Scheduled): void {
    const family = familyOf(state);
    const isOwn = textOf(state).startsWith('packrun:');
    const details = {
      ...(family === 'Task'
        ? {
            ...aboutResource(state),
            region: this.region,
            parameters: isOwn ? undefined : payload('input', input).input,
          }
        : { resource: textOf(state), ...payload('input', input) }),
      timeoutInSeconds: timeoutMs && Math.ceil(timeoutMs / 1000),
      heartbeatInSeconds: heartbeatMs && Math.ceil(heartbeatMs / 1000),
      taskCredentials: roleArn === undefined ? undefined : { roleArn },
    };
    this.log.add(id, `${family}Scheduled`, details, isOwn ? { command: work } : {});
    this.log.change(id, { task: 'scheduled' });
    if (family !== 'Activity') this.starting.push([id, state]);
  }

  flush(): void {
    for (const [id, state] of this.starting.splice(0)) this.started(id, state);
  }

  started(id: ThreadId, state: TaskState, worker?: Json): void {
    if (this.log.trailOf(id).task !== 'scheduled') return;
    const family = familyOf(state);
    const details = {
      Task: aboutResource(state),
      Activity: { workerName: worker ?? undefined },
      LambdaFunction: undefined,
    };
    this.log.add(id, `${family}Started`, details[family]);
    this.log.change(id, { task: 'started' });
  }

  submitted(id: ThreadId, state: TaskState, output?: Json): void {
    if (this.log.trailOf(id).task !== 'started' || familyOf(state) !== 'Task') return;
    this.log.add(id, 'TaskSubmitted', {
      ...aboutResource(state),
      ...(output !== undefined && payload('output', output)),
    });
    this.log.change(id, { task: 'submitted' });
  }

  succeeded(id: ThreadId, state: TaskState, result: Json): void {
    if (isSync(state) || state.resource.waitsForToken) this.submitted(id, state);
    this.end(id, state, 'Succeeded', payload('output', result));
  }

  failed(id: ThreadId, state: TaskState, fault: Fault): void {
    if (state.mocks && (isSync(state) || state.resource.waitsForToken)) this.submitted(id, state);
    // Any other error is that of the call which should have started the job.
    if (isSync(state) && [TASK_FAILED, TIMED_OUT].includes(fault.name ?? '')) this.submitted(id, state);
    if (fault.name === TIMED_OUT) this.end(id, state, 'TimedOut', { error: TIMED_OUT });
    else this.end(id, state, 'Failed', errorDetails(fault));
  }

  private end(id: ThreadId, state: TaskState, how: string, details: ExecutionEvent['details']): void {
    const { task } = this.log.trailOf(id);
    if (!task) return;
    this.log.add(id, familyOf(state) + how, { ...aboutResource(state), ...details });
    this.log.change(id, { task: undefined });
  }
}
