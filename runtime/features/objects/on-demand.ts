let loading: Promise<typeof import('./declaring.ts')> | undefined;

/** Loaded on demand: the schemas take longer to load than a short run takes to finish. */
export const declaring = () => (loading ??= import('./declaring.ts'));
