import { activityOperations } from './activities.ts';
import { aliasOperations } from './aliases.ts';
import { executionOperations } from './executions.ts';
import { historyOperations } from './history.ts';
import { listOperations } from './list-executions.ts';
import { machineOperations } from './machines.ts';
import { mapRunOperations } from './map-runs.ts';
import type { Operation } from './operation.ts';
import { tagOperations } from './tags.ts';
import { taskOperations } from './task-tokens.ts';
import { testStateOperations } from './test-state.ts';
import { validationOperations } from './validation.ts';
import { versionOperations } from './versions.ts';

export const OPERATIONS: Record<string, Operation> = {
  ...activityOperations,
  ...aliasOperations,
  ...executionOperations,
  ...historyOperations,
  ...listOperations,
  ...machineOperations,
  ...mapRunOperations,
  ...tagOperations,
  ...taskOperations,
  ...testStateOperations,
  ...validationOperations,
  ...versionOperations,
};
