import { execFileSync, spawn } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { act, freePort } from '../../test/harness/packs.ts';
import { eventually, lacksProgram, scratchFolder } from '../../test/harness/support.ts';

const SSHD = '/usr/sbin/sshd';

describe.skipIf(lacksProgram(SSHD))("against OpenSSH's server", () => {
  const folder = scratchFolder();
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  let sshd;
  let login;
  beforeAll(async () => {
    for (const [name, type] of [
      ['host', 'ed25519'],
      ['second', 'ecdsa'],
      ['user', 'ed25519'],
      ['stranger', 'ed25519'],
    ]) {
      execFileSync('ssh-keygen', ['-q', '-t', type, '-N', '', '-f', join(folder, name)]);
    }
    // As root, the server needs the empty folder that its service would make.
    if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
    const port = await freePort();
    const settings = [
      `ListenAddress 127.0.0.1:${port}`,
      `HostKey ${folder}/host`,
      `HostKey ${folder}/second`,
      `AuthorizedKeysFile ${folder}/user.pub`,
    ];
    const fixed = [
      'StrictModes no',
      'PidFile none',
      'PasswordAuthentication no',
      'KbdInteractiveAuthentication no',
      'PermitUserRC no',
      'Subsystem sftp internal-sftp',
      `SetEnv HOME=${folder}`,
    ];
    writeFileSync(join(folder, 'config'), [...settings, ...fixed].join('\n'));
    sshd = spawn(SSHD, ['-D', '-e', '-f', join(folder, 'config')]);
    let log = '';
    sshd.stderr.on('data', (text) => (log += text));
    await eventually(() => log.includes('Server listening') || sshd.exitCode !== null);
    if (sshd.exitCode !== null) throw new Error(log);
    login = {
      host: '127.0.0.1',
      port,
      username: userInfo().username,
      privateKey: read('user'),
      hostKey: read('host.pub'),
    };
  });
  afterAll(() => void sshd?.kill());
  const run = (input, options) => act('SshRun', { ...login, command: 'true', ...input }, options);

  test('arguments arrive as they are, and so do input, output and the exit code', async () => {
    const words = ["it's", '$(id) `id`; id', 'two\nlines', '', '*'];
    expect((await run({ command: "printf '[%s]'\n", arguments: words })).stdout).toBe(
      words.map((word) => `[${word}]`).join(''),
    );
    const output = await run({ command: 'cat; echo oh >&2; exit 3', stdin: 'größe', acceptExitCodes: [3] });
    expect(output).toEqual({ stdout: 'größe', stderr: 'oh\n', exitCode: 3 });
    await expect(run({ command: 'echo why >&2; exit 4' })).rejects.toMatchObject({
      name: 'Ssh.CommandFailed',
      returnCode: 4,
      message: expect.stringContaining('why'),
    });
    await expect(run({ command: 'true;', arguments: ['id'] })).rejects.toMatchObject({ name: 'Ssh.BadCommand' });
  });

  test('a host is known by a fingerprint, by its second key, or by a hashed known_hosts', async () => {
    const home = scratchFolder({ '.ssh/known_hosts': `[127.0.0.1]:${login.port} ${read('second.pub')}` });
    execFileSync('ssh-keygen', ['-H', '-f', join(home, '.ssh/known_hosts')], { stdio: 'ignore' });
    vi.stubEnv('HOME', home);
    for (const hostKey of [
      String(execFileSync('ssh-keygen', ['-lf', join(folder, 'host.pub')])),
      read('second.pub'),
      undefined,
    ]) {
      expect((await run({ hostKey })).exitCode).toBe(0);
    }
  });

  test('nothing runs on a host whose key is another, unknown, revoked, or that of another host', async () => {
    const mark = join(folder, 'ran');
    for (const hostKey of [
      read('stranger.pub'),
      '',
      `${read('host.pub')}@revoked * ${read('host.pub')}`,
      `elsewhere ${read('host.pub')}`,
    ]) {
      await expect(run({ hostKey, command: 'touch', arguments: [mark] })).rejects.toMatchObject({
        name: 'Ssh.HostKeyMismatch',
      });
    }
    expect(existsSync(mark)).toBe(false);
  });

  test('a wrong key, a closed port, a timeout and a cancel have their names', async () => {
    for (const privateKey of [read('stranger'), 'nonsense'])
      await expect(run({ privateKey })).rejects.toMatchObject({ name: 'Ssh.AuthenticationFailed' });
    await expect(run({ port: await freePort() })).rejects.toMatchObject({ name: 'Ssh.ConnectionFailed' });
    // It ends by itself once nobody reads it.
    const endless = 'while echo; do sleep 0.1; done';
    await expect(run({ command: endless, timeoutSeconds: 0.3 })).rejects.toMatchObject({ name: 'Ssh.Timeout' });
    const controller = new AbortController();
    const running = run({ command: `touch ~/started; ${endless}` }, controller);
    await eventually(() => existsSync(join(folder, 'started')));
    controller.abort(new Error('Cancelled.'));
    await expect(running).rejects.toThrow('Cancelled.');
  });

  test('a file goes there and back with its permissions, whatever its name', async () => {
    const content = Buffer.from(Array.from({ length: 500_000 }, (_, index) => index % 251));
    const [here, there] = [scratchFolder({ out: content }), scratchFolder({ '$(id) *': 'old' })];
    chmodSync(join(here, 'out'), 0o750);
    const remoteFile = join(there, '$(id) *');
    await act('SshUpload', { ...login, file: join(here, 'out'), remoteFile });
    expect(await act('SshDownload', { ...login, file: join(here, 'in/back'), remoteFile })).toEqual({
      bytes: content.length,
    });
    expect([content.equals(readFileSync(join(here, 'in/back'))), statSync(join(here, 'in/back')).mode & 0o777]).toEqual(
      [true, 0o750],
    );
    await expect(
      act('SshDownload', { ...login, file: join(here, 'out'), remoteFile: join(there, 'none') }),
    ).rejects.toThrow('No such file');
    await expect(act('SshUpload', { ...login, file: join(here, 'out'), remoteFile: there })).rejects.toMatchObject({
      name: 'Ssh.TransferFailed',
    });
    expect(readdirSync(there)).toEqual(['$(id) *']);
  });

  test.skipIf(lacksProgram('git'))('git clones over SSH with a given key, from a known host only', async () => {
    const origin = scratchFolder();
    execFileSync('git', ['init', '-q', '--bare', origin]);
    const input = {
      url: `ssh://${login.username}@127.0.0.1:${login.port}${origin}`,
      folder: scratchFolder(),
      privateKey: read('user'),
    };
    const knownAs = (key) => `[127.0.0.1]:${login.port} ${read(key)}`;
    await expect(act('GitClone', { ...input, knownHosts: knownAs('stranger.pub') })).rejects.toThrow(
      'Host key verification failed',
    );
    await act('GitClone', { ...input, knownHosts: knownAs('host.pub') });
    expect(readdirSync(input.folder)).toEqual(['.git']);
  });
});
