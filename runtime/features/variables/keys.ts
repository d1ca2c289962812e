import { digestOf } from '../../base/fingerprint.ts';

// Below the namespace, as the ledger takes them.

export const variablePartition = (name: string) => `variables/${digestOf(name)}`;

export const runVariablePartition = (runId: string) => `run-variables/${runId}`;
