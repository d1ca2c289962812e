import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { PackrunError, codeOf } from '../../base/errors.ts';
import { decodeText } from '../../base/text.ts';
import { LocalKeys } from '../local-keys.ts';

const KEY_BYTES = 32;
const MAKE_ONE = 'Make one with "openssl rand -base64 32", and give all servers the same.';

/** Tells keys apart, and nothing of them. */
const fingerprintOf = (key: Buffer) => createHmac('sha256', key).update('packrun').digest('hex').slice(0, 16);

/** The master keys that this process was given: one or, for a rotation, the new one and then the old. */
export class MasterKeys {
  private readonly keys: Map<string, LocalKeys>;

  constructor(
    keys: Buffer[],
    private readonly source: string,
  ) {
    this.keys = new Map(keys.map((key) => [fingerprintOf(key), new LocalKeys(key)]));
  }

  static from(env: Record<string, string | undefined>): MasterKeys {
    const [text, file] = [env.PACKRUN_MASTER_KEY?.trim(), env.PACKRUN_MASTER_KEY_FILE];
    if (text && file)
      throw new PackrunError('invalid', 'Set only one of PACKRUN_MASTER_KEY and PACKRUN_MASTER_KEY_FILE.');
    if (text) return new MasterKeys(parse(text, 'PACKRUN_MASTER_KEY'), 'PACKRUN_MASTER_KEY');
    if (!file) {
      const problem = 'PostgreSQL needs a master key, in PACKRUN_MASTER_KEY or PACKRUN_MASTER_KEY_FILE.';
      throw new PackrunError('invalid', `${problem} ${MAKE_ONE}`);
    }
    return new MasterKeys(parse(decodeText(read(file), file).trim(), file), file);
  }

  get fingerprints(): string[] {
    return [...this.keys.keys()];
  }

  get first(): string {
    return this.fingerprints[0]!;
  }

  get(fingerprint: string): LocalKeys {
    const keys = this.keys.get(fingerprint);
    if (!keys) throw this.wrong();
    return keys;
  }

  demand(current: string, former: string | null): void {
    this.get(current);
    if (former === null || this.keys.has(former)) return;
    throw new PackrunError(
      'unavailable',
      `A rotation of the master key has not finished. Put the new key and then the old one into ${this.source}, and run "packrun rotate-key".`,
    );
  }

  /** Also tells which key has opened it. */
  async unwrap(namespace: string, wrapped: Uint8Array): Promise<{ plain: Uint8Array; fingerprint: string }> {
    for (const [fingerprint, keys] of this.keys) {
      const plain = await keys.unwrap(namespace, wrapped).catch(() => undefined);
      if (plain) return { plain, fingerprint };
    }
    throw this.wrong();
  }

  private wrong(): PackrunError {
    const remedy = 'Give it the key that the other servers have, or restore a backup into a new schema.';
    return new PackrunError('unavailable', `${this.source} is not the master key of this database. ${remedy}`);
  }
}

function read(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw new PackrunError('invalid', `${file} cannot be read (${codeOf(error)}). Check PACKRUN_MASTER_KEY_FILE.`);
  }
}

function parse(text: string, source: string): Buffer[] {
  return text.split(/[\s,]+/).map((part) => {
    const key = Buffer.from(part, 'base64');
    if (key.length === KEY_BYTES && /^[\w+/-]{43}=?$/.test(part)) return key;
    throw new PackrunError('invalid', `${source} does not hold ${KEY_BYTES} bytes in base64. ${MAKE_ONE}`);
  });
}
