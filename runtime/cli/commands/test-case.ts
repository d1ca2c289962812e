import { PackrunError } from '../../base/errors.ts';
import type { Client } from '../../client/client.ts';
import type { DefinitionFile } from '../../features/definitions/client.ts';
import { recognize } from '../../languages/index.ts';
import { MOCK_FILE_VARIABLE, withTestCase } from '../../languages/states/mocks.ts';
import { isFile, readText } from './arguments.ts';

export interface TestCase {
  testCase: string;
  mocks: { file: string; text: string };
}

/** Takes `TARGET#CASE` apart. Without a mock file, a `#` is part of the name, as in many of Automic's. */
export function splitTestCase(target: string, option: string | undefined): [name: string, TestCase?] {
  const file = option ?? process.env[MOCK_FILE_VARIABLE];
  const [, name, testCase] = isFile(target) ? [] : (/^(.+?)#(.+)$/.exec(target) ?? []);
  if (name && testCase && file) return [name, { testCase, mocks: { file, text: readText(file) } }];
  if (option !== undefined)
    throw new PackrunError('invalid', `--mocks needs the name of a test case, as in ${target}#CASE.`);
  if (name && recognize(name))
    throw new PackrunError('invalid', `The test case "${testCase}" needs its mock file. Give it with --mocks.`);
  return [target];
}

export async function mocked(client: Client, target: string | DefinitionFile, given: TestCase) {
  const { file, text } = typeof target === 'string' ? await client.definitions.get(target) : target;
  const known = recognize(file);
  if (known?.language.language !== 'states')
    throw new PackrunError('invalid', `${file} is not in the States Language, whose Tasks alone a mock file can mock.`);
  return withTestCase<DefinitionFile>({ file, text }, { machine: known.name, ...given });
}
