import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { JsonObject } from '../../runtime/base/json.ts';
import { listen } from '../../test/cloud/http.ts';
import { sequence } from '../../test/cloud/workloads.ts';
import { startBackEnd } from '../../test/harness/back-ends.ts';
import { scratchFolder } from '../../test/harness/support.ts';

// Runs MCP's conformance suite against a server.

const [program, ...args] = process.argv.slice(2);
if (!program) {
  console.error('Usage: npm run conformance:mcp -- COMMAND_OF_THE_SUITE...');
  process.exit(2);
}

const SECOND = { Type: 'Wait', Seconds: 1 };
/** The suite calls tools by these names. Its others give images, sounds and requests, which no run does. */
const TOOLS: Record<string, JsonObject> = {
  test_simple_text: sequence({ Type: 'Pass', Result: 'Hello' }),
  test_error_handling: { StartAt: 'Fail', States: { Fail: { Type: 'Fail', Error: 'Expected' } } },
  test_tool_with_progress: sequence(SECOND, SECOND, SECOND, SECOND),
};

const backEnd = await startBackEnd('embedded');
// The suite cannot send a token.
const proxy = await listen(
  createServer((asked, answer) => {
    const headers = { ...asked.headers, authorization: `Bearer ${backEnd.token}` };
    const onward = request(new URL('mcp', backEnd.url), { method: asked.method, headers }, (given) => {
      given.pipe(answer.writeHead(given.statusCode ?? 502, given.headers));
    });
    asked.pipe(onward.on('error', () => answer.destroy()));
  }),
);
try {
  const definitions = Object.entries(TOOLS).map(([name, it]) => ({
    file: `${name}.asl.json`,
    text: JSON.stringify(it),
  }));
  await backEnd.client.install({ definitions });
  const suite = spawn(program, [...args, 'server', '--url', `${proxy.url}/mcp`], {
    stdio: 'inherit',
    cwd: scratchFolder(),
  });
  await once(suite, 'close');
} finally {
  proxy.close();
  await backEnd.stop();
}
