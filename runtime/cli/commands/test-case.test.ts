import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BACK_ENDS, startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, homeWithSharedBuilds, scratchFolder } from '../../../test/harness/support.ts';
import { testWorkflow } from '../../testing/index.ts';

const ORDERS = `StartAt: Price
States:
  Price:
    Type: Task
    Resource: \${PriceFunction}
    Retry: [{ ErrorEquals: [Busy], IntervalSeconds: 0 }]
    Next: Approve
  Approve:
    Type: Task
    Resource: arn:aws:states:::lambda:invoke.waitForTaskToken
    Parameters: { FunctionName: ask, Payload: { token.$: $$.Task.Token } }
    ResultPath: $.approval
    Next: Greet
  Greet:
    Type: Task
    Resource: packrun:action:HalloAction
    Parameters:
      yourname: \${Shop}
    ResultPath: $.real
    End: true
`;
const MOCKS = {
  StateMachines: {
    orders: {
      TestCases: {
        Retried: { Price: 'BusyTwice', Approve: 'Yes' },
        Short: { Price: 'BusyOnce', Approve: 'Yes' },
        Misspelt: { Prise: 'Yes', Approve: 'Yes' },
        Overlapping: { Price: 'Twice' },
      },
    },
  },
  MockedResponses: {
    BusyTwice: { '0-1': { Throw: { Error: 'Busy', Cause: 'Later.' } }, 2: { Return: { price: 7 } } },
    BusyOnce: { 0: { Throw: { Error: 'Busy', Cause: 'Later.' } } },
    Yes: { 0: { Return: 'yes' } },
    Twice: { '0-1': { Return: 1 }, 1: { Return: 2 } },
  },
};
const VALUES = { PriceFunction: 'arn:aws:lambda:us-east-1:123456789012:function:price', Shop: 'a: "b"' };
const SET = Object.entries(VALUES).flatMap(([name, value]) => ['--set', `${name}=${value}`]);
const OUTPUT = { price: 7, approval: 'yes', real: { greeting: 'Hallo a: "b"' } };

const cwd = scratchFolder({ 'orders.asl.yaml': ORDERS, 'mocks.json': JSON.stringify(MOCKS) });
const home = homeWithSharedBuilds();

describe.each(BACK_ENDS)('on %s', (kind) => {
  let backEnd;
  beforeAll(async () => void (backEnd = await startBackEnd(kind)));
  afterAll(() => backEnd?.stop());
  const packrun = (args, env) => cli(args, { cwd, home, env: { ...backEnd.env, ...env } });

  test('an installed definition runs with a test case, which takes an author', async () => {
    expect((await packrun(['install', 'orders.asl.yaml', ...SET])).stdout).toContain('no problems');
    const { stdout } = await packrun(['run', 'orders#Retried'], { SFN_MOCK_CONFIG: 'mocks.json' });
    expect(JSON.parse(stdout)).toEqual(OUTPUT);

    const { token } = await backEnd.client.tokens.create({ user: 'operator', role: 'operator' });
    const refused = await packrun(['run', 'orders#Retried', '--mocks', 'mocks.json'], { PACKRUN_TOKEN: token });
    expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining('role author')]);
  });
});

test.each([
  ['Short', 1, 'no response for call 1'],
  ['Misspelt', 2, 'A mock is for "Prise", which is no Task. Did you mean "Price"?'],
  ['Overlapping', 2, 'two responses for call 1'],
  ['Retry', 2, 'has no test case "Retry"'],
])('the test case %s makes no real call', async (name, code, message) => {
  const result = await cli(['run', `orders.asl.yaml#${name}`, '--mocks', 'mocks.json', ...SET], { cwd, home });
  expect([result.code, result.stderr]).toEqual([code, expect.stringContaining(message)]);
});

test('check names the placeholders without a value, and the values without a placeholder', async () => {
  const { stdout } = await cli(['check', 'orders.asl.yaml', '--set', 'Shops=x'], { cwd, home });
  expect(stdout).toContain('No definition has the placeholder ${Shops}. Did you mean "Shop"?');
  expect(stdout).toMatch(/orders.asl.yaml:5:15.*unsupported.*--set PriceFunction=VALUE/);
});

test('testWorkflow takes values and a test case, whose Tasks need no resource', async () => {
  const mocks = { file: MOCKS, testCase: 'Retried' };
  const { output } = await testWorkflow(join(cwd, 'orders.asl.yaml'), { substitutions: { Shop: VALUES.Shop }, mocks });
  expect(output).toEqual(OUTPUT);
});
