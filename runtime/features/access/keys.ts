export const tokenPartition = (namespace: string) => `${namespace}/tokens`;

export const auditPartition = (namespace: string, shard: number) => `${namespace}/audit/${shard}`;
