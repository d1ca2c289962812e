import { z } from 'zod';
import type { Diagnostic } from '../../base/diagnostics.ts';
import { isObject, ownValue, type Json } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { Declaration } from '../../commands/objects.ts';
import { DocumentError, parseDocument, type Node } from '../../languages/states/compile/document.ts';
import { nameOf, Report } from '../../languages/states/compile/report.ts';
import { NAME_PATTERN } from '../../packs/manifest.ts';
import { MAX_ITEM_BYTES } from '../../platform/ports.ts';
import { IMPORTED_SUFFIX, type ObjectFile } from './files.ts';
import type { CheckContext, Kinds, Problem } from './kind.ts';
import { keepTextsInObject } from './typed-texts.ts';

const LARGEST_BYTES = MAX_ITEM_BYTES - 100_000;

/** All that is wrong with one object by itself. */
export function formProblems(kinds: Kinds, value: Json): Problem[] {
  if (!isObject(value)) return [{ path: [], message: 'Expected an object with "kind" and "name".' }];
  const { kind, name, title, ...spec } = value;
  const known = typeof kind === 'string' ? ownValue(kinds, kind) : undefined;
  const problems: Problem[] = [];
  if (!known) {
    const hint = typeof kind === 'string' ? didYouMean(kind, Object.keys(kinds)) : '';
    problems.push({ path: ['kind'], message: `"kind" must be one of ${Object.keys(kinds).join(', ')}.${hint}` });
  }
  if (typeof name !== 'string' || !NAME_PATTERN.test(name) || /^\.\.?$/.test(name)) {
    problems.push({
      path: ['name'],
      message: '"name" must be a text of 1 to 200 printable characters, and not "." or "..".',
    });
  }
  if (title !== undefined && typeof title !== 'string')
    problems.push({ path: ['title'], message: '"title" must be a text.' });
  problems.push(...(known?.schema.safeParse(spec).error?.issues.flatMap((issue) => problemsOf(issue)) ?? []));
  if (problems.length > 0) return problems;

  const bytes = Buffer.byteLength(JSON.stringify(known?.stored?.(value as Declaration) ?? value));
  return bytes > LARGEST_BYTES ? [{ path: [], message: `The object is over ${LARGEST_BYTES} bytes. Split it.` }] : [];
}

function problemsOf(issue: z.core.$ZodIssue, above: Problem['path'] = []): Problem[] {
  const path = [...above, ...(issue.path as Problem['path'])];
  const field = z.core.toDotPath(path);
  if (issue.code === 'unrecognized_keys') {
    const owner = field ? `"${field}"` : 'this kind of object';
    return issue.keys.map((key) => ({
      path: [...path, key],
      message: `"${key}" is not a field of ${owner}. Correct or remove it.`,
    }));
  }
  if (issue.code === 'invalid_union') {
    // Of the forms that a field can take, the one that has the value's type tells what is wrong.
    const isOtherType = ({ code, path }: z.core.$ZodIssue) => /^invalid_(type|value)$/.test(code) && path.length === 0;
    const meant = issue.errors.find((issues) => !issues.some(isOtherType));
    if (meant) return meant.flatMap((inner) => problemsOf(inner, path));
  }
  const message = issue.message.replace(/^Invalid \w+: e/, 'E').replace(/, received undefined$/, ', and it is missing');
  return [{ path, message: `${field && `"${field}": `}${message.replace(/[^.?]$/, '$&.')}` }];
}

/** What is wrong with a well-formed object among the others. */
export async function problemsIn(kinds: Kinds, object: Declaration, known: CheckContext): Promise<Problem[]> {
  return (await kinds[object.kind]!.check?.(object, { ...known, ...known.seenBy?.(object) })) ?? [];
}

/** The objects of some files that are well formed, and the diagnostics of all. */
export async function checkFiles(
  kinds: Kinds,
  files: ObjectFile[],
  installed: CheckContext,
  refusalsOf?: (object: Declaration) => Promise<Problem[]>,
) {
  const reports = files.map(({ file, text }) => new Report({ name: file, file, text }));
  const found = new Map<string, { object: Declaration; node: Node; report: Report; file: string }>();
  for (const [index, { file, text }] of files.entries()) {
    const report = reports[index]!;
    for (const node of nodesOf(file, text, report)) {
      note(report, node, keepTextsInObject(kinds, node, installed));
      const problems = formProblems(kinds, node.value);
      const object = node.value as Declaration;
      const first = problems.length === 0 ? found.get(`${object.kind} ${object.name}`) : undefined;
      if (first && JSON.stringify(first.object) !== JSON.stringify(object)) {
        problems.push({ path: ['name'], message: `${first.file} declares this ${object.kind} too. Rename one.` });
      }
      if (problems.length === 0) found.set(`${object.kind} ${object.name}`, { object, node, report, file });
      note(report, node, problems);
    }
  }

  const known: CheckContext = {
    ...installed,
    find: async <Spec>(kind: string, name: string) =>
      (found.get(`${kind} ${name}`)?.object as (Declaration & Spec) | undefined) ?? installed.find<Spec>(kind, name),
  };
  for (const { object, node, report, file } of found.values()) {
    const problems = [...(await problemsIn(kinds, object, known)), ...((await refusalsOf?.(object)) ?? [])];
    const onlyRefers = file.endsWith(IMPORTED_SUFFIX) && ['settings', 'schedule'].includes(object.kind);
    note(report, node, onlyRefers ? problems.map((problem) => ({ ...problem, severity: 'warning' })) : problems);
  }
  const diagnostics: Diagnostic[] = reports.flatMap((report) => report.diagnostics());
  return { objects: [...found.values()].map(({ object }) => object), diagnostics };
}

function nodesOf(file: string, text: string, report: Report): Node[] {
  try {
    if (text.trim() === '') throw new DocumentError('The file is empty. Write a list of objects.', 0);
    const document = parseDocument(file, text);
    return document.items ?? [document];
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    const message = error.message.replace(
      /^A file holds one definition.*/,
      'Write the objects as one list, with no "---".',
    );
    report.add('error', { value: null, offset: error.offset }, 'syntax', message);
    return [];
  }
}

function note(report: Report, object: Node, problems: Problem[]): void {
  const name = object.fields?.get('name')?.value;
  for (const { path, message, severity = 'error' } of problems) {
    let at = object;
    for (const step of path) at = (typeof step === 'number' ? at.items?.[step] : at.fields?.get(step)) ?? at;
    report.add(severity, nameOf(at), 'invalid-object', message, typeof name === 'string' ? name : undefined);
  }
}
