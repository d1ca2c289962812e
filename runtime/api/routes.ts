import { z } from 'zod';
import { OPERATIONS, type NamedOperation } from '../client/operations.ts';
import { UPLOAD_HEADER, UPLOADS_PATH } from '../client/wire.ts';

/** An operation with the schemas of its request and its answer. */
export interface Route {
  operation: NamedOperation;
  query?: z.ZodType;
  body?: z.ZodType;
  answer: z.ZodType;
}

const waitQuery = z.strictObject({
  wait: z.coerce.number().min(0).optional().describe('Seconds to wait for the end of the run.'),
});

/** It concerns the transport, so no client has it as a method. */
export const CREATE_UPLOAD: NamedOperation = {
  id: 'createUpload',
  name: 'createUpload',
  route: `POST ${UPLOADS_PATH}`,
  method: 'POST',
  path: UPLOADS_PATH,
  role: 'operator',
  summary: `Get a URL to PUT a large body to, then send the request with "${UPLOAD_HEADER}: ID". Empty if none is needed`,
  args: [],
  answer: () => z.object({ id: z.string(), url: z.string() }).partial(),
  concerns: 'any',
  audit: 'none',
};

export const ROUTES = [...OPERATIONS, CREATE_UPLOAD].map((operation): Route => {
  const { query, body, answer, items, waitSeconds } = operation;
  return {
    operation,
    query: waitSeconds === undefined ? query?.(z) : waitQuery,
    body: body?.(z),
    answer: items ? z.object({ items: z.array(items(z)) }) : (answer?.(z) ?? z.object({})),
  };
});
