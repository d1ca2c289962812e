export const secretPartition = (namespace: string) => `${namespace}/secrets`;

/** The name of the root key that seals on one day. */
export const sealingKey = (day: number | string) => `sealing-${day}`;
