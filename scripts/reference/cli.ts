import type { Command } from 'commander';
import { createProgram } from '../../runtime/cli/commands/index.ts';
import { cli } from '../../test/harness/support.ts';

/** Keeps `<file>` and `a|b` as they are in Markdown. */
const plain = (text: string) => text.replace(/[<>|*_]/g, '\\$&');

function sectionsOf(command: Command, path: string): string[] {
  const usage = `${path} ${command.name()}`;
  if (command.commands.length > 0) return command.commands.flatMap((inner) => sectionsOf(inner, usage));
  const help = command.createHelp();
  const options = command.options.filter(({ long }) => long !== '--json');
  const flags = command.options.length > options.length ? ' [--json]' : '';
  return [
    `### \`${usage}${command.usage().replace(/^\[options\]/, '')}${flags}\``,
    `${plain(command.description()).replace(/\.?$/, '.')}`,
    options.map((option) => `- \`${option.flags}\`: ${plain(help.optionDescription(option))}`).join('\n'),
  ].filter(Boolean);
}

export async function cliReference(): Promise<string> {
  const sections = createProgram().commands.flatMap((command) => sectionsOf(command, 'packrun'));
  const usage = `<!-- tested in scripts/reference/pages.test.ts -->\n\n\`\`\`text\n${(await cli(['--help'])).stdout}\`\`\``;
  const head = [
    '# Commands',
    'Generated from the code by `npm run docs`.',
    usage,
    '## Commands that use a store or a server',
  ];
  return `${[...head, ...sections].join('\n\n')}\n`;
}
