import type { Json, JsonObject } from '../../../base/json.ts';
import { arnOfExecution, stateMachineArn, type ExecutionContext } from '../../../commands/state-machine-arns.ts';
import type { ExpressionScope } from '../expressions/scope.ts';
import { parentOf, retriesOf, ROOT, type Thread, type ThreadId, type Threads } from './threads.ts';

/** A thread at its state, as that state's expressions see it. */
export class Visit implements ExpressionScope {
  result?: Json;
  errorOutput?: Json;
  token?: string;
  /** Only an ItemSelector sees it. */
  item?: { Index: number; Key?: string; Value: Json; Source: string };

  constructor(
    readonly threads: Threads,
    readonly id: ThreadId,
    readonly thread: Thread = threads.get(id),
  ) {
    this.token = thread.doing.token;
  }

  get turn() {
    return this.threads.turn;
  }

  get input(): Json {
    return this.thread.input;
  }

  variable(name: string): Json | undefined {
    return this.threads.variable(this.id, name);
  }

  context(): JsonObject {
    if (this.threads.trial?.context) return this.threads.trial.context;
    const iteration = this.threads.history?.namesOf(this.id);
    const { namespace, name } = this.turn.run;
    // Shaped like ARNs, because definitions split them at the colons.
    const prefix = `arn:packrun:states:local:${namespace}`;
    const started = this.turn.run.context as ExecutionContext | undefined;
    const context: JsonObject = {
      Execution: this.execution(prefix, started, iteration),
      StateMachine: {
        Id: started ? stateMachineArn(started, iteration?.machine ?? name) : `${prefix}:stateMachine:${name}`,
        Name: name,
      },
      State: {
        Name: this.thread.state,
        EnteredTime: timestamp(this.thread.entered),
        RetryCount: retriesOf(this.thread),
      },
    };
    if (this.token !== undefined) context.Task = { Token: this.token };
    if (this.item) context.Map = { Item: this.item };
    return context;
  }

  private execution(
    prefix: string,
    started?: ExecutionContext,
    iteration?: { machine: string; name: string },
  ): JsonObject {
    let owner = this.id;
    while (owner !== ROOT && !this.threads.read(owner, 'execution')) owner = parentOf(owner) ?? ROOT;
    const { run } = this.turn;
    const { input = null, startedAt = run.startedAt, restartedAt } = this.threads.read(owner, 'execution') ?? {};
    const name = iteration?.name ?? (started?.name ?? run.runId) + owner.slice(ROOT.length).replaceAll('.', '-');
    return {
      Id: started
        ? arnOfExecution(iteration?.machine ?? run.name, { ...started, name })
        : `${prefix}:execution:${run.name}:${name}`,
      Name: name,
      Input: input,
      StartTime: timestamp(startedAt),
      RoleArn: started?.roleArn ?? (started?.trial ? null : `arn:packrun:iam::${run.namespace}:role/packrun`),
      ...(!started?.trial && { RedriveCount: run.restarts }),
      ...(restartedAt !== undefined && { RedriveTime: timestamp(restartedAt) }),
    };
  }
}

function timestamp(time: number): string {
  return new Date(time).toISOString();
}
