import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, scratchFolder } from '../test/harness/support.ts';

const source = (command) => `
import { Action, ActionInputParam, ActionOutputParam, ProgramAction, packFile, type LocalDateTime } from 'packrun';
@Action()
export class Relay extends ProgramAction {
  protected readonly command = ${command};
  protected readonly programClass = 'a.Relay';
  @ActionInputParam() text?: string;
  @ActionInputParam() at?: LocalDateTime;
  @ActionInputParam() code = 0;
  @ActionOutputParam({ name: '&SEEN_ARGS#' }) seen?: string[];
  @ActionOutputParam() done?: boolean;
}`;

const RELAY = `
const rule = '-'.repeat(69);
console.log(['ACTION OUTPUT', 'DONE="false"', rule, 'ACTION OUTPUT', rule].join('\\n'));
console.log('SEEN_ARGS="' + JSON.stringify(process.argv.slice(2)) + '"\\nDONE="true"\\n' + rule + '\\nDONE="false"');
process.exitCode = Number(process.argv.at(-1).slice(5));
if (process.exitCode) console.error('Broken\\n  at line 1');
`;

test('a program travels in the pack, gets its inputs as text, and gives typed outputs', async () => {
  const pack = scratchFolder({
    'relay.ts': source("[process.execPath, packFile(import.meta.url, 'relay.cjs')]"),
    'relay.cjs': RELAY,
  });
  const [cwd, home] = [scratchFolder(), scratchFolder()];
  const packrun = (...args) => cli(args, { cwd, home });
  const zip = (await packrun('-e', '--pack', pack)).stdout.trim();
  appendFileSync(join(pack, 'relay.cjs'), 'process.exitCode = 9;');
  expect((await packrun('-r', 'Relay', '--pack', pack)).stderr).toContain('a.Relay ended with 9.');
  rmSync(pack, { recursive: true });

  const { stdout } = await packrun('-r', 'Relay', '--pack', zip, 'text=a "b" $(c)', 'at=2030-01-02T03:04:05', '--json');
  expect(JSON.parse(stdout)).toEqual({
    seen: ['-r', 'a.Relay', 'text=a "b" $(c)', 'at=2030-01-02 03:04:05', 'code=0'],
    done: true,
  });
  expect(JSON.parse((await packrun('run', 'Relay', '--pack', zip, 'code=3', '--json')).stdout)).toMatchObject({
    returnCode: 3,
    error: { name: 'Program.Failed', message: 'a.Relay ended with 3. Broken' },
  });
});

test.each([
  ["['no-such-program']", 1, 'The program "no-such-program" did not start'],
  ["['java', packFile(import.meta.url, 'absent.jar')]", 2, 'The file absent.jar cannot be read'],
])('%s is refused with the remedy', async (command, code, message) => {
  const result = await cli(['-r', 'Relay', '--pack', scratchFolder({ 'relay.ts': source(command) })]);
  expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) });
});
