import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { formatDiagnostic, type Diagnostic } from '../../runtime/base/diagnostics.ts';
import { decodeText } from '../../runtime/base/text.ts';
import { statesLanguage } from '../../runtime/languages/states/index.ts';
import { placeholdersOf, withValues } from '../../runtime/languages/states/placeholders.ts';

// Counts the definitions of AWS's sample collections in which `check` finds no error and no unsupported part.

const FUNCTION = 'arn:aws:lambda:us-east-1:123456789012:function:sample';

/** The deployment templates between a definition and the root of its sample. */
function templatesOf(checkout: string, file: string): string {
  const texts: string[] = [];
  for (let folder = dirname(file); folder !== '.'; folder = dirname(folder)) {
    const names = readdirSync(join(checkout, folder)).filter((name) => /\.(ya?ml|tf)$/.test(name));
    texts.push(...names.map((name) => readFileSync(join(checkout, folder, name), 'utf8')));
  }
  return texts.join('\n');
}

/** What a deploy would fill in, as far as `check` can tell the difference. */
function valueOf(name: string, definition: string, templates: string): string {
  const line = templates.split('\n').find((it) => it.trim().startsWith(name) && it.includes(':states:::'));
  const [, integration] = /:states:::([\w:.-]+)/.exec(line ?? '') ?? [];
  if (integration) return `arn:aws:states:::${integration}`;
  if (/partition/i.test(name)) return 'aws';
  const isResource = definition.replace(/["'\s]/g, '').includes(`Resource:\${${name}}`);
  // A number fits any field, and two keys must stay apart.
  return isResource ? FUNCTION : String(1 + definition.indexOf(`\${${name}}`));
}

function findingsIn(file: string, text: string): Diagnostic[] {
  const { program, diagnostics } = statesLanguage.compile({ name: basename(file), file, text });
  const surroundings = { findAction: (name: string) => `There is no action "${name}".`, hasDefinition: () => false };
  const findings = program ? statesLanguage.check(program, surroundings) : [];
  return [...diagnostics, ...findings].filter(({ severity }) => severity !== 'warning');
}

const checkouts = process.argv.slice(2);
if (checkouts.length === 0 || !checkouts.every((checkout) => existsSync(checkout))) {
  console.error('Usage: npm run conformance:samples -- CHECKOUT...');
  process.exit(2);
}

const score = { all: 0, filled: 0, asWritten: 0 };
for (const checkout of checkouts) {
  const files = readdirSync(checkout, { recursive: true, encoding: 'utf8' }).filter((file) =>
    /\.asl\.(json|ya?ml)$/.test(file),
  );
  for (const path of files.sort()) {
    const file = relative('.', join(checkout, path));
    const text = decodeText(readFileSync(file), file);
    const templates = templatesOf(checkout, path);
    const values = placeholdersOf({ file, text }).map((name) => [name, valueOf(name, text, templates)] as const);
    const findings = findingsIn(file, withValues({ file, text }, Object.fromEntries(values)).text);
    if (findings[0]) console.log(formatDiagnostic(findings[0]));
    score.all++;
    score.filled += Number(findings.length === 0);
    score.asWritten += Number(findingsIn(file, text).length === 0);
  }
}
console.log(
  `${score.filled} of ${score.all} can run with their placeholders filled in, and ${score.asWritten} as they are`,
);
process.exitCode = score.filled >= 0.9 * score.all ? 0 : 1;
