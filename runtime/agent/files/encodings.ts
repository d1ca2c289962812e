import iconv from 'iconv-lite';

export function checkEncoding(name: string): string {
  const exists = iconv.encodingExists(name.toLowerCase());
  if (exists) return name;
  throw new Error(`There is no encoding "${name}". Name one such as utf-8, utf-16le, iso-8859-15 or windows-1252.`);
}

/** Refuses a character that the encoding lacks, where it would become a question mark. */
export function encode(text: string, encoding: string): Buffer {
  const bytes = iconv.encode(text, checkEncoding(encoding), { addBOM: false });
  const comesBack = (part: string, data = iconv.encode(part, encoding, { addBOM: false })) =>
    iconv.decode(data, encoding, { stripBOM: false }) === part;
  if (/^utf/i.test(encoding) || comesBack(text, bytes)) return bytes;
  const lacking = [...new Set(text)].find((character) => !comesBack(character));
  throw new Error(`${encoding} has no character "${lacking}". Name an encoding that has it, such as utf-8.`);
}

export function decode(bytes: Buffer, encoding: string): string {
  return iconv.decode(bytes, encoding);
}

/** The encoding that a byte-order mark tells, and the mark's length. */
export function markOf(start: Buffer): { encoding: string; length: number } | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return { encoding: 'utf-16le', length: 2 };
  if (start[0] === 0xfe && start[1] === 0xff) return { encoding: 'utf-16be', length: 2 };
  return start.toString('hex', 0, 3) === 'efbbbf' ? { encoding: 'utf-8', length: 3 } : undefined;
}

/** Converts a text that comes in pieces to another encoding and line ending. */
export class TextConverter {
  private decoder?: { write(bytes: Buffer): string; end(): string | undefined };
  private held = '';

  constructor(private readonly terms: { from?: string; to: string; lineEnding: string }) {}

  /** The first piece must hold the whole byte-order mark, if there is one. */
  write(bytes: Buffer): Buffer {
    this.decoder ??= decoderOf(this.terms.from ?? markOf(bytes)?.encoding ?? 'utf-8');
    const text = this.held + this.decoder.write(bytes);
    // What follows may complete a line ending or a pair of surrogates.
    this.held = /[\r\uD800-\uDBFF]/.test(text.slice(-1)) ? text.slice(-1) : '';
    return this.convert(text.slice(0, text.length - this.held.length));
  }

  end(): Buffer {
    return this.convert(this.held + (this.decoder?.end() ?? ''));
  }

  private convert(text: string): Buffer {
    return encode(text.replace(/\r?\n/g, this.terms.lineEnding), this.terms.to);
  }
}

function decoderOf(encoding: string) {
  const isUtf8 = /^utf-?8$/i.test(encoding);
  const strict = new TextDecoder('utf-8', { fatal: true });
  const lenient = iconv.getDecoder(checkEncoding(encoding) as Parameters<typeof iconv.getDecoder>[0]);
  const read = (bytes?: Buffer) => {
    try {
      if (isUtf8) return strict.decode(bytes, { stream: bytes !== undefined });
      const text = (bytes ? lenient.write(bytes) : lenient.end()) ?? '';
      if (/^utf/i.test(encoding) || !text.includes('\uFFFD')) return text;
    } catch {
      // Told below.
    }
    throw new Error(`It is not valid ${encoding}. Name its encoding in "from", or transfer it as it is.`);
  };
  return { write: read, end: read };
}
