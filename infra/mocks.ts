import { readFileSync } from 'node:fs';
import type { LayerVersion } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { messageOf, PackrunError } from '../runtime/base/errors.ts';
import { MOCKS_FILE } from '../runtime/compose/lambda/mock-file.ts';
import { createLayer } from './functions.ts';

/** Brings a mock file of Step Functions Local to the API's function. */
export function mockLayers(scope: Construct, path: string | undefined): LayerVersion[] {
  if (path === undefined) return [];
  let content: string;
  try {
    content = JSON.stringify(JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, '')));
  } catch (error) {
    throw new PackrunError('invalid', `stateMachineMocks needs the path of a JSON file: ${messageOf(error)}.`);
  }
  return [createLayer(scope, 'Mocks', MOCKS_FILE, content)];
}
