import { hashOf } from '../../base/fingerprint.ts';

export const definitionPartition = (namespace: string) => `${namespace}/definitions`;

export const historyPartition = (namespace: string, name: string) => `${namespace}/definition-history/${hashOf(name)}`;

export const settingsPartition = (namespace: string) => `${namespace}/settings`;

export const numberPartition = (namespace: string, kind: string, number: number) =>
  `${namespace}/${kind}-numbers/${number}`;

export type DocumentFolder = 'plans' | 'sources' | 'sets' | 'machine-versions';

export const documentBlob = (namespace: string, folder: DocumentFolder, hash: string) =>
  `${namespace}/${folder}/${hash}`;

export const resourceBlob = (namespace: string, sha256: string) => `${namespace}/resources/${sha256}`;
