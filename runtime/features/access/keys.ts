import { DEPLOYMENT_NAMESPACE } from '../../platform/ports.ts';

export const SIGN_IN_CODES = `${DEPLOYMENT_NAMESPACE}/sign-in-codes`;

export const tokenPartition = (namespace: string) => `${namespace}/tokens`;
