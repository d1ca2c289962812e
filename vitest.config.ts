import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig, type UserWorkspaceConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { ON_POSTGRES, TIERS } from './test/tiers.ts';

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

/** The suites that start servers go first, so that none of them is left running alone at the end. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = ({ moduleId }: TestSpecification) =>
      /\/(back-ends|chaos|cloud|manual)\b|moto_server/.test(moduleId + readFileSync(moduleId, 'utf8'));
    return (await super.sort(files)).sort((a, b) => Number(isSlow(b)) - Number(isSlow(a)));
  }
}

const hasPostgres = existsSync('/usr/lib/postgresql') || process.env.CI === 'true';

const projects = [...TIERS, ...(hasPostgres ? [ON_POSTGRES] : [])].map((tier): UserWorkspaceConfig => ({
  resolve: {
    alias: [
      { find: /^packrun$/, replacement: source('actions/index.ts') },
      { find: /^packrun\/http$/, replacement: source('actions/http/index.ts') },
      { find: /^packrun\/testing$/, replacement: source('runtime/testing/index.ts') },
    ],
  },
  // Test files lie outside tsconfig.json, so they would not get its decorator settings.
  oxc: {
    decorator: { legacy: true },
    assumptions: { setPublicClassFields: true },
    typescript: { removeClassFieldsWithoutInitializer: true },
  },
  test: {
    ...tier,
    testTimeout: 120_000,
    hookTimeout: 240_000,
    env: {
      PACKRUN_TEST_BACK_END: tier === ON_POSTGRES ? 'postgres' : '',
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      AWS_REGION: 'us-east-1',
      AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
      AWS_EC2_METADATA_DISABLED: 'true',
      CDK_DISABLE_CLI_TELEMETRY: 'true',
      CDK_DISABLE_VERSION_CHECK: 'true',
    },
  },
}));

export default defineConfig({
  test: {
    projects,
    globalSetup: 'test/harness/global-setup.ts',
    // More than two cores can run at once, since many suites wait for timers and other processes.
    maxWorkers: 4,
    sequence: { sequencer: SlowFirst },
  },
});
