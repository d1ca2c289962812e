import { readFile } from 'node:fs/promises';
import { messageOf } from '../base/errors.ts';
import type { Source } from '../driver/interpreter.ts';
import { demandRole } from '../features/common/principal.ts';
import { toSource } from '../features/definitions/examination.ts';
import type { DefinitionFile } from '../features/definitions/client.ts';
import { validationError } from '../features/state-machines/errors.ts';
import { MOCK_FILE_VARIABLE, withTestCase } from '../languages/states/mocks.ts';
import { isStatesLanguage } from './descriptions.ts';
import { arnIn, type Call } from './operation.ts';

/** Reads the ARN of a start. With `#CASE` after it, `adapt` adds that case of the mock file to a definition. */
export async function startArnIn(call: Call, text: string) {
  const [plain = '', testCase] = text.split(/#(.*)/s);
  const arn = arnIn(call, plain, 'stateMachine');
  if (testCase === undefined) return { arn };
  demandRole(call.principal, 'author', 'A start with mocks');
  const path = process.env[MOCK_FILE_VARIABLE];
  if (!path) {
    throw validationError(
      `A test case needs a mock file. Start the server with ${MOCK_FILE_VARIABLE}, or deploy with stateMachineMocks.`,
    );
  }
  const content = await readFile(path, 'utf8').catch((error: unknown) => {
    throw validationError(`The mock file cannot be read: ${messageOf(error)}. Correct ${MOCK_FILE_VARIABLE}.`);
  });
  const mocks = { file: path, text: content.replace(/^\uFEFF/, '') };

  function adapt(source: Source): Source {
    if (!isStatesLanguage(source))
      throw validationError(`${source.file} is not in the States Language, so it has no mocks.`);
    return toSource(withTestCase<DefinitionFile>(source, { machine: source.name, testCase: testCase!, mocks }));
  }
  return { arn, adapt };
}
