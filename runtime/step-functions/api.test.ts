import { join } from 'node:path';
import { afterAll, beforeAll, describe } from 'vitest';
import { BACK_ENDS, startBackEnd, type BackEnd } from '../../test/harness/back-ends.ts';
import { accessSuite } from './suites/access.suite.ts';
import { callbackSuite } from './suites/callbacks.suite.ts';
import { executionSuite } from './suites/executions.suite.ts';
import { historySuite } from './suites/history.suite.ts';
import { machineSuite } from './suites/machines.suite.ts';
import { mapRunSuite } from './suites/map-runs.suite.ts';
import { testStateSuite } from './suites/test-state.suite.ts';

describe.each(BACK_ENDS)('the Step Functions API, %s', (kind) => {
  let backEnd: BackEnd;
  beforeAll(async () => {
    const mocks = join(import.meta.dirname, 'fixtures/mocks.json');
    backEnd = await startBackEnd(kind, {
      env: { SFN_MOCK_CONFIG: mocks },
      props: { stateMachineMocks: mocks },
      packs: [join(import.meta.dirname, 'fixtures/vault')],
      shippedPacks: ['hello'],
    });
  }, 240_000);
  afterAll(() => backEnd?.stop());

  describe.each([
    ['state machines', machineSuite],
    ['executions', executionSuite],
    ['histories', historySuite],
    ['callbacks', callbackSuite],
    ['Map runs', mapRunSuite],
    ['TestState', testStateSuite],
    ['access', accessSuite],
  ])('%s', (_, suite) => {
    suite(() => backEnd);
  });
});
