import type { Diagnostic } from '../../base/diagnostics.ts';
import { messageOf } from '../../base/errors.ts';
import type { Source } from '../../driver/interpreter.ts';
import { findClient, lackOfClient } from '../../hosts/sdk-clients.ts';
import { sourceFilesOf } from '../../languages/graphs.ts';
import { DEFINITION_SUFFIXES, recognize } from '../../languages/index.ts';
import type { LinkedSource, Surroundings } from '../../languages/language.ts';
import { WORKFLOW_SUFFIX } from '../../packs/built-workflow.ts';
import type { Catalog } from '../../packs/catalog.ts';
import { programsNote } from '../../packs/describe.ts';
import { NAME_PATTERN, type Pack, type ParametersSchema } from '../../packs/manifest.ts';
import { isObjectFile } from '../objects/files.ts';
import type { DefinitionFile } from './client.ts';
import { isResourceFile } from './resources.ts';

const MOST_CHARACTERS = 10_000_000;

export interface Examination {
  language?: string;
  /** The actions that the definition calls, as it names them. */
  actions: string[];
  /** If it refuses all others. */
  input?: ParametersSchema;
  diagnostics: Diagnostic[];
}

export function toSource({ file, text, companions }: DefinitionFile): LinkedSource {
  const source = { name: recognize(file)?.name ?? file, file, text };
  return companions ? { ...source, companions: companions.map(toSource) } : source;
}

/** Leaves out the files that declare objects, and those of storage objects. */
export function sourcesIn(files: DefinitionFile[]): Source[] {
  return files.filter(({ file }) => !isObjectFile(file) && !isResourceFile(file)).map(toSource);
}

const sourcesByPack = new WeakMap<Pack, Source[]>();

export function sourcesOf(pack: Pack): Source[] {
  if (!sourcesByPack.has(pack)) sourcesByPack.set(pack, sourcesIn(pack.definitions));
  return sourcesByPack.get(pack)!;
}

/** The author's files of a definition that was built from them, as one text. */
export function builtFrom(source: Source): string | undefined {
  if (!source.file.endsWith(WORKFLOW_SUFFIX)) return undefined;
  const { language } = recognize(source.file)!;
  const { program } = language.compile(source);
  const files = program === undefined ? undefined : sourceFilesOf(language.language, program);
  return files?.map(({ file, text }, index) => (index > 0 ? `// ${file}\n${text}` : text)).join('\n');
}

export const readableText = (source: Source) => builtFrom(source) ?? source.text;

/** A diagnostic that concerns a whole file or pack. */
export function remark(
  { name, file }: { name: string; file: string },
  severity: Diagnostic['severity'],
  code: string,
  message: string,
): Diagnostic {
  return { object: name, file, line: 1, column: 1, severity, code, message };
}

/** Compiles a definition, and checks it against these actions and the names of these definitions. */
export function examine(
  source: Source,
  catalog: Catalog,
  definitions: ReadonlySet<string>,
  inputsOfDefinition?: Surroundings['inputsOfDefinition'],
): Examination {
  const refusal = (code: string, message: string) => ({
    actions: [],
    diagnostics: [remark(source, 'error', code, message)],
  });
  const language = recognize(source.file)?.language;
  if (!language) {
    return refusal(
      'unknown-kind',
      `A definition's file name ends in one of ${DEFINITION_SUFFIXES.join(', ')}. Rename it.`,
    );
  }
  if (!NAME_PATTERN.test(source.name)) {
    return refusal(
      'bad-name',
      'A definition is named after its file. Give that 1 to 200 characters before its suffix.',
    );
  }
  if (source.text.length > MOST_CHARACTERS) {
    return refusal('too-large', `The definition has over ${MOST_CHARACTERS} characters. Split it.`);
  }
  const { program, diagnostics } = language.compile(source);
  if (program === undefined) return { actions: [], diagnostics };

  const surroundings: Surroundings = {
    hasDefinition: (name) => definitions.has(name) || catalog.lookup(name) !== undefined,
    inputsOfDefinition,
    lackOfClient: (service) => (findClient(service) ? undefined : lackOfClient(service)),
    whyOnAgent(name) {
      const pack = catalog.lookup(name)?.pack;
      return pack && programsNote(pack.manifest);
    },
    findAction(name) {
      try {
        return catalog.find(name).action;
      } catch (error) {
        return messageOf(error);
      }
    },
  };
  const found = language.check(program, surroundings);
  return {
    language: language.language,
    actions: language.actionsOf(program, surroundings),
    input: language.hasStrictInputs && language.inputsOf?.(program),
    diagnostics: [...diagnostics, ...found].sort((a, b) => a.line - b.line || a.column - b.column),
  };
}
