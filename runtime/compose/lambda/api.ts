import { fileURLToPath } from 'node:url';
import { handle, type APIGatewayProxyResult, type LambdaEvent } from 'hono/aws-lambda';
import { consoleRoutes } from '../../api/console-routes.ts';
import { MOCK_FILE_VARIABLE } from '../../languages/states/mocks.ts';
import { composeApi } from '../api.ts';
import { AdminToken } from '../admin-token.ts';
import { deployedEngine } from './engine.ts';
import { deployedMockFile } from './mock-file.ts';

/** API Gateway gives up after 30 seconds. */
const MAX_WAIT_SECONDS = 20;

process.env[MOCK_FILE_VARIABLE] ??= deployedMockFile() ?? '';

const { platform, engine } = deployedEngine();
const token = new AdminToken(platform);
const serve = handle(
  composeApi(engine, {
    token: () => token.recent(),
    maxWaitSeconds: MAX_WAIT_SECONDS,
    buffersAnswers: true,
    console: consoleRoutes(engine, fileURLToPath(new URL('console', import.meta.url))),
  }),
);

/** API Gateway has decoded the path, and Hono makes a URL of it, where a "#" would end it. */
const encoded = (path: string) => path.replace(/[^/%]+/g, encodeURIComponent);

export async function handler(event: LambdaEvent): Promise<APIGatewayProxyResult> {
  const result = await serve('rawPath' in event ? { ...event, rawPath: encoded(event.rawPath) } : event);
  // Work left running would be frozen.
  await engine.idle();
  return result;
}
