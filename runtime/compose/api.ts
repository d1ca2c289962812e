import { createApi, type ApiOptions } from '../api/app.ts';
import { installUploads } from '../automic/import/uploads.ts';
import { automicRoutes } from '../automic/rest/index.ts';
import type { EngineApi } from '../client/engine-api.ts';
import { mcpRoutes } from '../mcp/routes.ts';
import { stepFunctionsRoutes } from '../step-functions/routes.ts';

/** The API, with the formats and protocols of other systems. */
export function composeApi(engine: EngineApi, options: Omit<ApiOptions, 'protocols'>) {
  const client: EngineApi['client'] = (namespace, caller) => {
    const plain = engine.client(namespace, caller);
    return {
      ...plain,
      install: ({ files, ...rest }) => (files ? installUploads(plain, files, rest) : plain.install(rest)),
    };
  };
  return createApi(
    { ...engine, client },
    { ...options, protocols: [automicRoutes, stepFunctionsRoutes(options), mcpRoutes(options)] },
  );
}
