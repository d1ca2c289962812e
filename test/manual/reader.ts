import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { parse, stringify } from 'yaml';
import { packagePath } from '../../runtime/base/locations.ts';
import { DEFINITION_FILE } from '../../runtime/packs/sources.ts';
import type { Block } from './blocks.ts';
import { assertShows, assertShowsJson } from './output.ts';
import { Shell } from './shell.ts';

/** Does with each block of a page what its reader would, and throws where the page is wrong. */
export class Reader {
  readonly #shell = new Shell();
  #lastOutput = '';

  async follow(block: Block): Promise<void> {
    for (const { path } of block.testedIn) assert(existsSync(packagePath(path)), `There is no ${path}.`);
    const isLeftToATest = block.testedIn.some(({ commands }) => commands.length === 0);
    if (isLeftToATest || block.language === 'mermaid') return;

    if (block.partOf) return this.#compare(block, block.partOf);
    if (block.isOutput) return assertShowsJson(block.text, this.#lastOutput);
    const text = this.#shell.confine(withReplacements(block));
    if (block.saveAs) return this.#save(block, block.saveAs, text);
    if (block.language === 'sh') return this.#runScript(block, text);
    if (block.language === 'console') return this.#runSession(block, text);
    if (block.language === 'yaml') return this.#tryYaml(block, text);
    assert.fail('Nothing tests this block. See "Examples in the docs" in CONTRIBUTING.md.');
  }

  #run({ before, after }: Block, steps: string[]): Promise<string[]> {
    const confined = (commands: string[]) => commands.map((command) => this.#shell.confine(command));
    return this.#shell.run(confined(before), steps, confined(after));
  }

  async #compare(block: Block, path: string): Promise<void> {
    const file = readFileSync(packagePath(dirname(block.page), path), 'utf8');
    assert(`\n${file}`.includes(`\n${block.text}`), `These are not lines of ${path}, which has:\n${file}`);
    await this.#run(block, []);
  }

  async #save(block: Block, name: string, text: string, command = 'check'): Promise<void> {
    const canBeChecked = DEFINITION_FILE.test(name) || name.endsWith('.ts');
    assert(canBeChecked || block.after.length > 0, `Nothing tests ${name}. Use it in an "after:".`);
    this.#shell.save(name, text);
    await this.#run(block, canBeChecked ? [`packrun ${command} ${name} | has 'no problems'`] : []);
  }

  async #runScript(block: Block, text: string): Promise<void> {
    const { scripts } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
    const script = text.replace(/^npm run (\S+).*/gm, (_, name: string) => {
      assert(Object.hasOwn(scripts, name), `package.json has no script ${name}.`);
      return 'true';
    });
    [this.#lastOutput = ''] = await this.#run(block, [script]);
  }

  async #runSession(block: Block, text: string): Promise<void> {
    assert(text.startsWith('$ '), 'A session begins with "$ " and a command.');
    const steps = [...text.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)];
    // A session may show a command that fails.
    const commands = steps.map(([, command]) => `{ ${command}\n} || true`);
    const printed = await this.#run(block, commands);
    for (const [index, [, , shown]] of steps.entries()) assertShows(shown!, printed[index]!);
  }

  #tryYaml(block: Block, text: string): Promise<void> {
    const content = parse(text);
    if (Array.isArray(content)) return this.#save(block, 'example.objects.yaml', text, 'install');
    const QueryLanguage = /\bArguments:|\{%/.test(text) ? 'JSONata' : 'JSONPath';
    const definition = { QueryLanguage, StartAt: Object.keys(content)[0], States: content };
    return this.#save(block, 'example.asl.yaml', stringify(definition));
  }
}

/** With values for its placeholders, and without the commands that other tests run. */
function withReplacements({ text, replacements, testedIn }: Block): string {
  const leftOut = testedIn.flatMap(({ commands }) => commands.map((shown) => ({ shown, used: 'true' })));
  for (const { shown, used } of [...replacements, ...leftOut]) {
    assert(text.includes(shown), `A marker names "${shown}", which is not in the block.`);
    text = text.replaceAll(shown, () => used);
  }
  return text;
}
