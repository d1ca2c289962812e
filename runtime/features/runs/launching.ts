import { PackrunError } from '../../base/errors.ts';
import { isObject, type Json } from '../../base/json.ts';
import type { Launch } from '../../commands/objects.ts';
import type { Handler } from '../../driver/handler.ts';
import { hasPasswords, replacePasswords } from '../../packs/inputs.ts';
import type { Pack } from '../../packs/manifest.ts';
import { command, type ScopeOf } from '../common/handlers.ts';
import { childRunId } from '../common/run-ids.ts';
import type { Scope } from '../common/run-lookup.ts';
import type { Planned } from '../definitions/definitions.ts';

async function sealed({ sealer, namespace }: Scope, { action }: Planned, input: Json): Promise<Json> {
  const schema = action?.action.input;
  return schema && hasPasswords(schema) ? replacePasswords(schema, input, await sealer.sealerFor(namespace)) : input;
}

/** Starts a run that has no parent. Does nothing if the id is taken. */
export async function launch(
  scope: Scope,
  runId: string,
  request: Launch,
  { packs, ...origin }: { depth?: number; startedBy?: string; packs?: Pack[] } = {},
) {
  const planned = await scope.library.plan(request.target, packs, request.settings);
  const input = await sealed(scope, planned, request.input ?? (planned.action ? undefined : request.occasion) ?? {});
  await scope.driver.start({
    namespace: scope.namespace,
    runId,
    name: planned.name,
    plan: planned.plan,
    input,
    ...origin,
  });
}

export function launchHandler(scopeOf: ScopeOf): Handler {
  const fields = { target: 'string', input: 'any?', occasion: 'any?', settings: 'object?' } as const;
  const handler = command<Launch>('run.launch', fields, async (scope, request, from) => {
    const runId = childRunId(from.runId, from.id);
    const origin = {
      depth: from.depth + 1,
      startedBy: from.startedBy,
      packs: await scope.library.givenWith(from.plan),
    };
    await scope.trees.admit({ namespace: scope.namespace, runId }, origin.depth, () =>
      launch(scope, runId, request, origin),
    );
    return { runId };
  })(scopeOf);

  handler.prepare = async (issued, { namespace, plan }) => {
    const request = issued.input;
    if (!isObject(request) || typeof request.target !== 'string' || request.input === undefined) return issued;
    const scope = scopeOf(namespace);
    try {
      const planned = await scope.library.plan(request.target, await scope.library.givenWith(plan));
      return { ...issued, input: { ...request, input: await sealed(scope, planned, request.input) } };
    } catch (error) {
      if (error instanceof PackrunError && error.code !== 'unavailable') return issued;
      throw error;
    }
  };
  return handler;
}
