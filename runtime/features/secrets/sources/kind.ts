import { isAbsolute } from 'node:path';
import { z } from 'zod';
import { name } from '../../objects/fields.ts';
import type { ObjectKind } from '../../objects/kind.ts';
import { SECRET_SOURCE, type SourceSpec } from './source.ts';

const key = z.string().min(1).max(1024);
const allow = z.array(key).max(100).optional();

export const secretSourceKind: ObjectKind<SourceSpec> = {
  isForAdmins: true,
  schema: z.discriminatedUnion('type', [
    z.strictObject({ type: z.enum(['secrets-manager', 'parameter-store']), allow, roleArn: key.optional() }),
    z.strictObject({
      type: z.literal('vault'),
      allow,
      url: z.url({ protocol: /^https?$/ }),
      token: z.strictObject({ source: name, key, field: name.optional() }),
      vaultNamespace: z
        .string()
        .regex(/^[\w./-]+$/)
        .optional(),
    }),
    z.strictObject({ type: z.literal('file'), allow, folder: key.refine(isAbsolute, 'Expected an absolute path') }),
    z.strictObject({ type: z.literal('environment'), allow }),
  ]),
  async check(object, known) {
    if (object.type !== 'vault') return [];
    const keeper = await known.find<SourceSpec>(SECRET_SOURCE, object.token.source);
    if (keeper && keeper.type !== 'vault') return [];
    const message = `The token needs a secret source other than Vault, and "${object.token.source}" is none. Declare one.`;
    return [{ path: ['token', 'source'], message }];
  },
};
