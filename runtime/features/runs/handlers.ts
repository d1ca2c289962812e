import manifest from '../../../package.json' with { type: 'json' };
import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import * as commands from '../../commands/runs.ts';
import type { Spawn, SystemFacts } from '../../commands/runs.ts';
import { isReply, type Dispatch, type Handler, type Reply } from '../../driver/handler.ts';
import { StoredTokens } from '../access/tokens.ts';
import type { Caller } from '../common/principal.ts';
import { childRunId } from '../common/run-ids.ts';
import { readRun, type Scope } from '../common/run-lookup.ts';
import { describeTarget, removeTarget } from '../definitions/targets.ts';
import { addComment, getStash, putStash, readComments } from './notes.ts';
import { startPostponed } from './postponing.ts';
import { countRuns, factsOf, findRun, reportPage, steerRun } from './queries.ts';

type Answer<Request> = (scope: Scope, request: Request, asker: Dispatch) => Promise<unknown>;

function describeSystem({ driver }: Scope): Promise<SystemFacts> {
  // Bundled, since a function on Lambda has no package to read it from.
  return Promise.resolve({ version: manifest.version, driver: driver.context.id });
}

async function isMember(scope: Scope, request: { user: string; group: string }): Promise<boolean> {
  const now = scope.driver.context.clock.now();
  const isAmong = (names: string[], name: string) => names.some((it) => it.toUpperCase() === name.toUpperCase());
  return (await new StoredTokens(scope).list()).some(
    ({ user, groups, revokedAt, expiresAt }) =>
      !revokedAt && Date.parse(expiresAt) > now && isAmong([user], request.user) && isAmong(groups, request.group),
  );
}

/** The handlers of `run-commands.ts`. `children` is the one of `run.start`. */
export function inquiryHandlers(scopeOf: (namespace: string, caller: Caller) => Scope, children: Handler): Handler[] {
  const handler = <Request>(name: string, answer: Answer<Request>, errorName = commands.REFUSED): Handler => ({
    name,
    async handle(dispatch): Promise<Reply> {
      try {
        const scope = scopeOf(dispatch.namespace, { user: dispatch.startedBy ?? dispatch.name, groups: [] });
        const output = await answer(scope, dispatch.command.input as Request, dispatch);
        return { result: { output: output as Json } };
      } catch (error) {
        if (!(error instanceof PackrunError) || error.code === 'unavailable') throw error;
        return { result: { error: { name: errorName, message: error.message, retryable: false } } };
      }
    },
  });

  // The child answers a command that the parent never issued, so its end changes nothing there.
  const spawn: Answer<Spawn> = async (scope, { at, ...start }, asker) => {
    const { namespace, driver, plans } = scope;
    const id = -asker.id;
    const runId = childRunId(asker.runId, id);
    if (at === undefined) {
      const answer = await children.handle({ ...asker, id, top: asker.runId });
      const error = isReply(answer) && 'error' in answer.result ? answer.result.error : undefined;
      if (error && !(await driver.read({ namespace, runId }))) throw new PackrunError('invalid', error.message ?? '');
    } else {
      const { given } = await plans.get(namespace, asker.plan);
      const { depth, startedBy, traceparent } = asker;
      const origin = { parent: { runId: asker.runId, id }, depth: depth + 1, startedBy, traceparent, given };
      await scope.trees.admit({ namespace, runId }, origin.depth, () =>
        startPostponed(scope, runId, { at, start }, origin),
      );
    }
    return factsOf(scope, await readRun(scope, runId));
  };

  return [
    { ...handler(commands.RUN_SPAWN, spawn, commands.CANNOT_START), prepare: children.prepare?.bind(children) },
    handler(commands.RUN_READ, findRun),
    handler(commands.RUN_COUNT, countRuns),
    handler(commands.RUN_CONTROL, steerRun),
    handler(commands.RUN_REPORT, reportPage),
    handler(commands.RUN_COMMENT, addComment),
    handler(commands.RUN_COMMENTS, readComments),
    handler(commands.STASH_PUT, putStash),
    handler(commands.STASH_GET, getStash),
    handler(commands.TARGET_DESCRIBE, describeTarget),
    handler(commands.TARGET_REMOVE, removeTarget),
    handler(commands.MEMBERSHIP_READ, isMember),
    handler(commands.SYSTEM_DESCRIBE, describeSystem),
  ];
}
