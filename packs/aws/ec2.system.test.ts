import { spawn } from 'node:child_process';
import { EC2Client, RunInstancesCommand } from '@aws-sdk/client-ec2';
import { expect, onTestFinished, test } from 'vitest';
import { act } from '../../test/harness/packs.ts';
import { eventually, lacksProgram } from '../../test/harness/support.ts';

test.skipIf(lacksProgram('moto_server'))('instances are stopped and started, against moto', async () => {
  const moto = spawn('moto_server', ['-H', '127.0.0.1', '-p', '0'], {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, MOTO_EC2_LOAD_DEFAULT_AMIS: 'false' },
  });
  onTestFinished(() => void moto.kill());
  let log = '';
  moto.stderr.on('data', (text) => (log += text));
  const endpoint = await eventually(() => /Running on (http:\/\/127\.0\.0\.1:\d+)/.exec(log)?.[1]);
  const { Instances } = await new EC2Client({ endpoint }).send(
    new RunInstancesCommand({ ImageId: 'ami-12345678', MinCount: 2, MaxCount: 2 }),
  );
  const instanceIds = Instances.map(({ InstanceId }) => InstanceId);
  for (const [action, state] of [
    ['Ec2StopInstances', 'stopped'],
    ['Ec2StartInstances', 'running'],
  ]) {
    expect((await act(action, { endpoint, instanceIds })).instances).toMatchObject(
      instanceIds.map((id) => ({ id, state })),
    );
  }
  await expect(act('Ec2StopInstances', { endpoint, instanceIds: ['i-00000000'] })).rejects.toThrow(
    'InvalidInstanceID.NotFound',
  );
});
