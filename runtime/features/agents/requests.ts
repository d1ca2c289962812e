import { z } from 'zod';
import { MAX_REPORT_BYTES } from '../../agent/jobs/report-writer.ts';
import { RESOURCE_FILE } from '../definitions/resources.ts';
import { PackrunError } from '../../base/errors.ts';
import { ADDRESS_FORMS, parseAddress } from '../../commands/agent-address.ts';
import { SHELLS } from '../../commands/agents.ts';

// The inputs of the commands, which may come straight from a user's definition.

export const address = z.string().refine(parseAddress, `Expected an agent's address: ${ADDRESS_FORMS}`);
export const oneAgent = address.refine((text) => !parseAddress(text)?.isEach, 'Expected one agent, and not "all:"');
export const topic = z.string().regex(/^[\w.:/-]{1,200}$/, 'Expected up to 200 letters, digits and "_.:/-"');

const text = z.string().refine((value) => !value.includes('\0'), 'Expected a text without a zero byte');
export const path = text.pipe(z.string().min(1).max(4096));
const milliseconds = z.number().positive().max(1e11);
const patience = { waitMs: milliseconds.optional(), lostAfterMs: milliseconds.min(1000).optional() };
const addressed = { agent: address, ...patience };
const encoding = z.string().max(40).optional();
const paging = { cursor: z.string().optional(), limit: z.int().min(1).max(100_000).optional() };
const filter = z.string().max(1000).optional();
const selection = { path, recursive: z.boolean().optional() };

export const REQUESTS = {
  job: z.strictObject({
    ...addressed,
    script: z.string(),
    shell: z.enum(SHELLS).optional(),
    interpreter: z.array(path).min(1).optional(),
    env: z
      .record(
        z.string().regex(/^[^=\0]+$/),
        z.union([text, z.number(), z.boolean(), z.null(), z.array(z.json()), z.record(z.string(), z.json())]),
      )
      .optional(),
    secretEnv: z.array(z.string()).optional(),
    folder: path.optional(),
    resources: z
      .array(z.strictObject({ file: z.string().regex(RESOURCE_FILE), sha256: z.string().regex(/^[0-9a-f]{64}$/) }))
      .optional(),
    user: path.optional(),
    timeoutMs: milliseconds.optional(),
    maxReturnCode: z.int().optional(),
    interactive: z.boolean().optional(),
    maxReportBytes: z.int().min(1).max(MAX_REPORT_BYTES).optional(),
    quiet: z.boolean().optional(),
  }),
  report: z.strictObject({
    report: z.object({ runId: z.string().regex(/^[\w.]{1,100}$/), id: z.string().optional() }),
    ...paging,
    filter,
  }),
  read: z.strictObject({ ...addressed, path, encoding, ...paging, filter }),
  write: z.strictObject({
    ...addressed,
    path,
    text: z.string(),
    mode: z.enum(['replace', 'append', 'create']).optional(),
    encoding,
  }),
  list: z.strictObject({ ...addressed, ...selection, ...paging }),
  measure: z.strictObject({ ...addressed, ...selection }),
  transfer: z.strictObject({
    ...patience,
    from: z.strictObject({ agent: oneAgent, ...selection, encoding }),
    to: z.strictObject({ agent: address, path, encoding, lineEnding: z.enum(['lf', 'crlf']).optional() }),
    text: z.boolean().optional(),
    ifExists: z.enum(['fail', 'replace', 'skip']).optional(),
    move: z.boolean().optional(),
  }),
  agents: z.strictObject({ agent: z.string().optional() }),
  publish: z.strictObject({ topic, payload: z.json().optional() }),
};

export function parseRequest<T>(schema: z.ZodType<T>, input: unknown, command: string): T {
  const result = schema.safeParse(input ?? {});
  if (result.success) return result.data;
  const reasons = result.error.issues.map(
    ({ path: at, message }) => `${at.length > 0 ? `"${at.join('.')}": ` : ''}${message}.`,
  );
  throw new PackrunError('invalid', `The input of ${command} is not valid. ${reasons.join(' ')}`);
}
