import { expect, it } from 'vitest';
import type { BackEnd } from '../../../test/harness/back-ends.ts';
import type { TokenRequest } from '../../features/access/client.ts';
import { create, ended, PASS, refusalOf, sfnOf, start } from '../fixtures/clients.ts';

const DENIED = 'AccessDeniedException';

export function accessSuite(backEnd: () => BackEnd): void {
  async function sfnFor(request: Omit<TokenRequest, 'user'>) {
    const { token } = await backEnd().client.tokens.create({ user: request.role, ...request });
    return sfnOf({ url: backEnd().url, token });
  }

  it('keeps to roles, targets and namespaces', async () => {
    const admin = sfnOf(backEnd());
    const [allowed, other] = [await create(admin, PASS, { name: 'allowed' }), await create(admin, PASS)];
    const executionArn = await start(admin, other);

    const viewer = await sfnFor({ role: 'viewer' });
    expect(await ended(viewer, executionArn)).toMatchObject({ status: 'SUCCEEDED' });
    expect(await refusalOf(start(viewer, allowed))).toBe(DENIED);

    const limited = await sfnFor({ role: 'operator', targets: ['allowed'] });
    await ended(limited, await start(limited, allowed));
    expect((await limited.listStateMachines()).stateMachines!.map(({ name }) => name)).toEqual(['allowed']);
    expect(await refusalOf(start(limited, other))).toBe(DENIED);
    expect(await refusalOf(limited.getExecutionHistory({ executionArn }))).toBe(DENIED);
    expect(await refusalOf(limited.deleteStateMachine({ stateMachineArn: allowed }))).toBe(DENIED);

    const stranger = await sfnFor({ role: 'admin', namespace: 'elsewhere' });
    expect(await refusalOf(start(stranger, allowed))).toBe('StateMachineDoesNotExist');
    expect(await refusalOf(stranger.describeExecution({ executionArn }))).toBe('ExecutionDoesNotExist');
    expect(await refusalOf(sfnOf({ url: backEnd().url, token: 'wrong' }).listActivities())).toBe(
      'UnrecognizedClientException',
    );
  });

  it('notes changes in the audit log', async () => {
    const author = await sfnFor({ role: 'author' });
    await author.deleteStateMachine({ stateMachineArn: await create(author, PASS, { name: 'audited' }) });
    const { items } = await backEnd().client.admin.audit({ user: 'author' });
    expect(items).toMatchObject([
      { operation: 'sfn.DeleteStateMachine', subject: 'audited' },
      { operation: 'sfn.CreateStateMachine', subject: 'audited' },
    ]);
  });

  it.each([
    [
      'an operation that it lacks',
      'Teleport',
      '{}',
      'UnknownOperationException',
      /does not have the operation "Teleport"/,
    ],
    ['a body that is no JSON', 'ListActivities', '{', 'SerializationException', /body is wrong/],
    ['a missing field', 'DescribeExecution', '{}', 'ValidationException', /'executionArn'.* must not be null/],
  ])("answers %s in AWS's format", async (_, operation, body, __type, message) => {
    const headers = { 'x-amz-target': `AWSStepFunctions.${operation}`, 'x-amz-security-token': backEnd().token };
    const response = await fetch(new URL('sfn', backEnd().url), { method: 'POST', headers, body });
    expect([response.status, await response.json()]).toEqual([
      400,
      { __type, message: expect.stringMatching(message) },
    ]);
  });
}
