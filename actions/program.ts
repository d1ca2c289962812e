import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { BaseAction } from './base.ts';
import { declarationsOf } from './declarations.ts';
import { ActionError, textOf } from './errors.ts';
import { SCHEMAS, type Schemas } from './values/schema.ts';

/** A file that travels inside a pack's bundle. */
export interface PackFile {
  /** Where the file is on this machine, once it has been put in `folder` if need be. */
  place(folder: string): string;
}

/** Names a file beside this source file, as in `packFile(import.meta.url, 'tool.jar')`. The name must be a literal. */
export function packFile(source: string, name: string): PackFile;
/** The builder adds the content, as Base64. */
export function packFile(source: string, name: string, content?: string): PackFile {
  return {
    place(folder) {
      if (content === undefined) return fileURLToPath(new URL(name, source));
      const path = join(folder, basename(name));
      writeFileSync(path, content, { encoding: 'base64', mode: 0o700 });
      return path;
    },
  };
}

const RULE = /^-{20,}$/;
const LOCAL_DATE_TIME = 'local-date-time';

/**
 * An action whose work is done by another program, which is called with `-r CLASS key=value…` and prints its outputs
 * as Automic's Java kit does. The fields are declared as in any action.
 */
export abstract class ProgramAction extends BaseAction {
  /** The program and its first arguments, as in `['java', '-jar', packFile(import.meta.url, 'tool.jar')]`. */
  protected abstract readonly command: readonly (string | PackFile)[];
  /** What follows `-r`. */
  protected abstract readonly programClass: string;

  /** Only a built pack knows the types. In `testAction`, outputs stay texts. */
  declare private [SCHEMAS]: Schemas | undefined;

  constructor() {
    super();
    // As a field with a computed name, it would keep this class in the bundles of packs that do not use it.
    this[SCHEMAS] = undefined;
  }

  async run(): Promise<void> {
    const fields = this as unknown as Record<string, unknown>;
    const schemas = this[SCHEMAS];
    const declarations = [...declarationsOf(Reflect.getPrototypeOf(this))];
    const assignments = declarations.flatMap(([field, { input, adapter }]) => {
      const value = input && fields[field];
      if (value === undefined || value === null) return [];
      const text = adapter ? new adapter().convertToString(value) : argumentOf(value);
      return `${field}=${schemas?.input.properties[field]?.format === LOCAL_DATE_TIME ? text.replace('T', ' ') : text}`;
    });
    const printed = await this.#call(assignments);
    for (const [field, { output, adapter }] of declarations) {
      const text = output && printed.get((output.name ?? field).replace(/^&|#$/g, '').toUpperCase());
      if (text === undefined) continue;
      fields[field] = adapter ? new adapter().convertToType(text) : schemas ? schemas.decodeOutput(field, text) : text;
    }
  }

  /** Gives the outputs by their upper-case names. */
  async #call(assignments: string[]): Promise<Map<string, string>> {
    const { context, logger } = this;
    const [program = '', ...first] = this.command.map((part) =>
      typeof part === 'string' ? part : part.place(context.temporaryFolder),
    );
    const child = spawn(program, [...first, '-r', this.programClass, ...assignments], {
      signal: context.signal,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const outputs = new Map<string, string>();
    let block: string | undefined;
    let rules = 0;
    let lastError = '';
    // The blocks may hold passwords, so only what is around them is logged.
    createInterface({ input: child.stdout }).on('line', (line) => {
      if (line === 'ACTION INPUT' || line === 'ACTION OUTPUT') {
        [block, rules] = [line, 0];
        outputs.clear();
      } else if (RULE.test(line)) {
        if (++rules === 2) block = undefined;
      } else if (block === undefined) {
        logger.info(line);
      } else if (block === 'ACTION OUTPUT') {
        const [, key, value] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(line) ?? [];
        if (key !== undefined) outputs.set(key.toUpperCase(), value!.trim().replace(/^"(.*)"$/s, '$1'));
      }
    });
    createInterface({ input: child.stderr }).on('line', (line) => {
      // The lines of a stack trace are indented, and its message is not.
      if (/^\S/.test(line)) lastError = line;
      logger.warning(line);
    });
    const ending = await new Promise<number | string | null>((resolve, reject) => {
      child.on('close', (code, signal) => resolve(code ?? signal));
      child.on('error', (error) => {
        const message = `The program "${program}" did not start (${textOf(error)}). Install it, or run the action on an agent that has it.`;
        reject(
          context.signal.aborted ? error : new ActionError(message, { name: 'Program.NotStarted', retryable: false }),
        );
      });
    });
    if (ending === 0) return outputs;
    const returnCode = typeof ending === 'number' ? ending : undefined;
    throw new ActionError(`${this.programClass} ended with ${ending}. ${lastError}`.trim(), {
      name: 'Program.Failed',
      returnCode,
    });
  }
}

function argumentOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'string' || typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}
