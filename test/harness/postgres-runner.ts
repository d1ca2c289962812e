import { TestRunner } from 'vitest';

/** Keeps of a file the suites that `BACK_ENDS` has named. The others have run in their own tier. */
export default class PostgresRunner extends TestRunner {
  override async importFile(...[file, source]: Parameters<InstanceType<typeof TestRunner>['importFile']>) {
    await super.importFile(file, source);
    if (source !== 'collect') return;
    const { tasks } = TestRunner.getCurrentSuite();
    tasks.splice(0, tasks.length, ...tasks.filter(({ name }) => name.includes('postgres')));
  }
}
