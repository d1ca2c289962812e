/** Names the backup that is being restored. */
export const restoringOf = (namespace: string) => ({ partition: `${namespace}/restoring`, key: 'backup' });

/** The partition of the doctor's probes, and the folder of its blobs. */
export const probesOf = (namespace: string) => `${namespace}/doctor`;
