import { join } from 'node:path';
import { systemClock } from '../../base/clock.ts';
import { warn } from '../../base/log.ts';
import { roleAssumer } from '../../features/integrations/handlers.ts';
import { Attempts } from '../../hosts/attempts/attempts.ts';
import { ExpressionPool } from '../../hosts/expressions/pool.ts';
import { LambdaHost, type LambdaHostOptions } from '../../hosts/lambda/host.ts';
import { lambdaInvokeHandler } from '../../hosts/lambda/invoke-handler.ts';
import { Invoker } from '../../hosts/lambda/invoker.ts';
import { AccountQuota } from '../../hosts/lambda/quota.ts';
import { CloudWatch } from '../../telemetry/cloudwatch.ts';
import { logging } from '../../telemetry/logging.ts';
import { tracing } from '../../telemetry/tracing.ts';
import { createEngine, type Engine } from '../engine.ts';
import { EXPRESSIONS_FILE, VARIABLES } from './deployment.ts';
import { deployedPlatform, readDeployment, variable } from './environment.ts';
import { Invocation } from './invocation.ts';

/** The engine of this deployment. Without the URLs that functions report to, it starts no action, and is passive. */
export function deployedEngine(urls?: LambdaHostOptions['urls']) {
  const platform = deployedPlatform();
  const { packs, settings, actionConcurrency } = readDeployment();
  const attempts = new Attempts(platform);
  const invoker = new Invoker();
  const quota = new AccountQuota({
    read: () => invoker.unreservedConcurrency(),
    inAll: actionConcurrency,
    clock: systemClock,
    warn,
  });
  invoker.onThrottled = () => quota.throttled();
  const invocation = new Invocation(platform.queue);
  const assumeRole = roleAssumer((namespace) => engine.context(namespace));
  const engine: Engine = createEngine({
    platform: { ...platform, expiresItems: true },
    host: new LambdaHost({ attempts, blobs: platform.blobs, invoker, urls, deployed: packs }),
    monitors: [...logging(), new CloudWatch(variable('deployment')), ...tracing()],
    builtInPacks: packs,
    handlers: [lambdaInvokeHandler({ invoker, invocation, assumeRole })],
    confinement: {
      roleArn: () => variable('integrationRole'),
      httpEndpoints: process.env[VARIABLES.httpEndpoints]?.split(' ') ?? [],
    },
    secretsRole: () => variable('secretsRole'),
    attempts,
    offload: new ExpressionPool(join(process.env.LAMBDA_TASK_ROOT ?? '', EXPRESSIONS_FILE)).offload,
    quota: () => quota.current(),
    settings,
    passive: !urls,
  });
  return { platform, engine, invocation, attempts, packs };
}
