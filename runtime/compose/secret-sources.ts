import type { Ledger } from '../features/common/ledger.ts';
import { awsOnDemand, type Confinement } from '../features/integrations/context.ts';
import { Declared } from '../features/objects/declared.ts';
import type { FetchSecret } from '../features/secrets/sealer.ts';

/** Reads referenced secrets. With `role`, AWS is asked under that, which no Task can assume. */
export function secretFetcher(ledger: Ledger, role?: Confinement['roleArn']): FetchSecret {
  const awsOf = awsOnDemand(role && { roleArn: role, httpEndpoints: [] });
  // Nothing is kept, but the attempts that start together share one request.
  const underWay = new Map<string, Promise<string>>();

  const read: FetchSecret = async (namespace, location) => {
    const [{ fetchSecret }, { fetchFor }] = await Promise.all([
      import('../features/secrets/sources/fetching.ts'),
      import('../client/fetching.ts'),
    ]);
    return fetchSecret(
      {
        declared: new Declared(ledger, namespace),
        callAws: async (request) => (await awsOf(namespace)).send(request),
        fetch: (url, init) => fetchFor(url.href)(url, init),
        isOnLambda: role !== undefined,
      },
      location,
    );
  };
  return (namespace, location) => {
    const key = JSON.stringify([namespace, location]);
    if (!underWay.has(key))
      underWay.set(
        key,
        read(namespace, location).finally(() => underWay.delete(key)),
      );
    return underWay.get(key)!;
  };
}
