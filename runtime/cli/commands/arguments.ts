import { existsSync, statSync } from 'node:fs';
import { InvalidArgumentError, Option } from 'commander';
import { codeOf, PackrunError } from '../../base/errors.ts';
import { whyNotJson } from '../../base/json-syntax.ts';
import type { Json } from '../../base/json.ts';
import { roundingWarning } from '../../base/large-numbers.ts';
import { readDecoded } from '../../base/reading.ts';
import type { DefinitionFile } from '../../features/definitions/client.ts';
import { withCompanions } from './companions.ts';
import { note } from './printing.ts';

export const jsonOption = () => new Option('--json', 'print only JSON on stdout');

export const namespaceOption = () => new Option('--namespace <name>', 'default: your own');

export const packOption = () =>
  new Option('--pack <path>', 'add a pack: a folder, a source file or a zip (repeatable)').argParser(
    (path, earlier: string[] | undefined) => [...(earlier ?? []), path],
  );

export const setOption = () =>
  new Option('--set <NAME=value>', 'fill in ${NAME} in the States Language (repeatable)').argParser(
    (text, earlier: Record<string, string> | undefined) => {
      const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
      if (name === undefined) throw new InvalidArgumentError('Give NAME=VALUE.');
      return { ...earlier, [name]: value };
    },
  );

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^-?\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function readText(file: string): string {
  try {
    return readDecoded(file);
  } catch (error) {
    if (error instanceof PackrunError) throw error;
    if (codeOf(error) === 'ENOENT') throw new PackrunError('not_found', `There is no file ${file}. Check the path.`);
    throw new PackrunError('invalid', `${file} cannot be read (${codeOf(error)}). Give a file that you may read.`);
  }
}

export function readDefinition(file: string): DefinitionFile {
  return withCompanions({ file, text: readText(file) }, readText);
}

export function isFile(path: string): boolean {
  return existsSync(path) && !statSync(path).isDirectory();
}

/** The value of an option that takes JSON, `@FILE` or `@-`. */
export function readJson(option: string, argument: string | undefined): Json | undefined {
  if (argument === undefined) return undefined;
  const file = argument.startsWith('@') ? argument.slice(1) : undefined;
  const text = file === undefined ? argument : file === '-' ? readDecoded(0) : readText(file);
  try {
    const value = JSON.parse(text) as Json;
    const warning = roundingWarning(text, file ?? option);
    if (warning) note(warning);
    return value;
  } catch {
    const remedy = file === undefined ? `Write it as in ${option} '{"key": "value"}', or give @FILE.` : 'Correct it.';
    throw new PackrunError('invalid', `${file ?? option} is not valid JSON (${whyNotJson(text)}). ${remedy}`);
  }
}
