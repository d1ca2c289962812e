import { PackrunError } from '../base/errors.ts';
import { ownValue, setOwn, type JsonObject } from '../base/json.ts';
import { isSecretReference } from '../base/sealed.ts';
import { typeName } from '../packs/describe.ts';
import { checkInput, convertInput, hasPasswords } from '../packs/inputs.ts';
import type { ActionManifest } from '../packs/manifest.ts';

/**
 * In a terminal, asks for each required input that is missing, and for a password without echo. Anywhere else it
 * returns the input as it is, for `checkInput` to refuse.
 */
export async function askForMissingInputs(action: Pick<ActionManifest, 'input'>, given: JsonObject) {
  const missing = action.input.required.filter((field) => ownValue(given, field) === undefined);
  if (missing.length === 0 || !process.stdin.isTTY || !process.stderr.isTTY) return given;
  // Nobody should type a password only to learn that another argument is misspelt.
  const isExcused = (field: string) => missing.includes(field) || isSecretReference(ownValue(given, field) ?? null);
  if (checkInput(action, given).some(({ field }) => !isExcused(field))) return given;

  const input = { ...given };
  for (const field of missing) {
    const schema = ownValue(action.input.properties, field) ?? {};
    if (schema.description) process.stderr.write(`${schema.description}\n`);
    for (;;) {
      const text = await ask(`${schema.title ?? field} (${typeName(schema)}): `, hasPasswords(schema));
      const value = text === '' ? undefined : ownValue(convertInput(action, { [field]: text }), field);
      if (value === undefined) continue;
      setOwn(input, field, value);
      const problems = checkInput(action, input).filter((problem) => problem.field.split(/[.[]/)[0] === field);
      if (problems.length === 0) break;
      process.stderr.write(problems.map(({ message }) => `  ${message}\n`).join(''));
    }
  }
  return input;
}

export async function ask(question: string, hidden: boolean, signal?: AbortSignal): Promise<string> {
  const [{ createInterface }, { Writable }] = await Promise.all([import('node:readline'), import('node:stream')]);
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const output = hidden ? nowhere : process.stderr;
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0, signal });
  // Only now that the terminal's own echo is off.
  if (hidden) process.stderr.write(question);
  try {
    return await new Promise<string>((resolve, reject) => {
      terminal.once('close', () => reject(new PackrunError('invalid', 'No value was given, so nothing ran.')));
      terminal.question(question, resolve);
    });
  } finally {
    terminal.close();
    if (hidden) process.stderr.write('\n');
  }
}
