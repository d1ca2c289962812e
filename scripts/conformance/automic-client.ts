import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { remoteClient } from '../../runtime/client/remote.ts';
import { BACK_ENDS, startBackEnd } from '../../test/harness/back-ends.ts';

// npm run conformance:client -- DIR: the public Python client in the checkout DIR starts, polls and reads a run.

const PROGRAM = `
import base64, os, time
import automic_rest as automic

automic.connection(url=os.environ['URL'], auth=base64.b64encode(('OPS/IT:' + os.environ['TOKEN']).encode()).decode())
start = {'object_name': 'DEMO.GREET', 'execution_option': 'execute', 'inputs': {'WHO#': 'Python'}}
run = automic.executeObject(client_id=100, body=start).response['run_id']
while (status := automic.getExecution(client_id=100, run_id=run).response['status']) < 1800:
    time.sleep(0.1)
print(status, automic.listReportContent(client_id=100, run_id=run, report_type='ACT').response['data'][0]['content'])
`;

const [checkout] = process.argv.slice(2);
if (!checkout) throw new Error('Give the folder of a checkout of KrumGanev/automic_rest.');
let failed = 0;
for (const kind of BACK_ENDS) {
  const backEnd = await startBackEnd(kind, { shippedPacks: [] });
  try {
    const { token } = await backEnd.client.tokens.create({ user: 'OPS/IT', role: 'author', namespace: '100' });
    const definitions = [{ file: 'DEMO.GREET.uc4', text: ':WAIT 1\n:PRINT "Hello &WHO#"' }];
    await remoteClient(backEnd.url, token).install({ definitions });
    const env = { ...process.env, PYTHONPATH: resolve(checkout), URL: backEnd.url.replace(/\/$/, ''), TOKEN: token };
    const { stdout } = await promisify(execFile)('python3', ['-B', '-c', PROGRAM], { env, timeout: 120_000 });
    console.log(`${kind}: ${stdout.trim()}`);
    if (!/^1900 .* U0020408 Hello Python$/m.test(stdout)) failed++;
  } finally {
    await backEnd.stop();
  }
}
console.log(`${BACK_ENDS.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
