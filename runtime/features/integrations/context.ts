import type { RunsContext } from '../runs/context.ts';
import type { AwsSdk } from './sdk/sdk.ts';

/** What a deployment on AWS lets its integrations do. Elsewhere they have the rights and the network of the process. */
export interface Confinement {
  /** Every call is made under this role, or under one that it assumes. */
  roleArn(): string;
  /** The beginnings of the URLs that an HTTP request may go to. */
  httpEndpoints: string[];
}

export interface IntegrationsContext extends RunsContext {
  /** Calls AWS under the integrations' role. It is loaded at its first use. */
  aws(): Promise<AwsSdk>;
  confinement?: Confinement;
}

/** Each namespace has a session of its own in a role, so that a policy can tell them apart. */
export function awsOnDemand(confinement?: Confinement): (namespace: string) => Promise<AwsSdk> {
  const byNamespace = new Map<string, AwsSdk>();
  return async (namespace) => {
    const { AwsSdk } = await import('./sdk/sdk.ts');
    const sdk = byNamespace.get(namespace) ?? new AwsSdk(namespace, confinement?.roleArn());
    byNamespace.set(namespace, sdk);
    return sdk;
  };
}
