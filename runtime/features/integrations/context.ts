import type { RunsContext } from '../runs/context.ts';
import type { AwsSdk } from './sdk/sdk.ts';

export interface IntegrationsContext extends RunsContext {
  /** Calls AWS under the integrations' role. It is loaded at its first use. */
  aws(): Promise<AwsSdk>;
}
