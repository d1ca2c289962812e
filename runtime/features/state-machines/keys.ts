import { hashOf } from '../../base/fingerprint.ts';

export const machinePartition = (namespace: string, name: string) => `${namespace}/state-machine/${hashOf(name)}`;

export const executionNamePartition = (namespace: string, machine: string, name: string) =>
  `${namespace}/execution-name/${hashOf(JSON.stringify([machine, name]))}`;

export const activityPartition = (namespace: string) => `${namespace}/activities`;

export const activityTaskPartition = (namespace: string, name: string) => `${namespace}/activity-tasks/${hashOf(name)}`;
