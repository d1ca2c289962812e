import type { Diagnostic } from '../../base/diagnostics.ts';
import type { Graph } from '../../languages/graph.ts';
import type { PackContent } from '../../packs/local.ts';
import type { ActionManifest, LocalPack } from '../../packs/manifest.ts';

export interface DefinitionFile {
  /** Its suffix tells the language, and the rest is the definition's name. */
  file: string;
  text: string;
  /** Files that it includes. For a run or a check, they win over the installed ones. */
  companions?: { file: string; text: string }[];
}

export type BuiltPack = LocalPack | PackContent;

export interface Delivery {
  /** Also the files that declare objects. */
  definitions?: DefinitionFile[];
  packs?: BuiltPack[];
}

export interface CheckReport {
  /** `kind` is `pack`, `action`, `workflow` or that of a declared object. */
  objects: { name: string; kind: string }[];
  diagnostics: Diagnostic[];
}

export interface ListedPack {
  name: string;
  version: string;
  digest: string;
  title?: string;
  description?: string;
  /** A pack that is built in was shipped with packrun, or deployed with it. */
  source: 'installed' | 'built-in';
  actions: string[];
  workflows: string[];
}

export interface ListedAction {
  /** The shortest name that finds it. */
  name: string;
  pack: string;
  action: ActionManifest;
}

export interface ListedVersion {
  version: string;
  digest: string;
  installedAt: string;
  current: boolean;
}

export type Target =
  | { kind: 'action'; name: string; action: ActionManifest }
  | {
      kind: 'workflow';
      name: string;
      isScript?: true;
      input?: ActionManifest['input'];
      /** It refuses an input that does not fit `input`. */
      isStrict?: true;
      output?: ActionManifest['output'];
      description?: string;
    };

export const WAYS = ['install', 'apply', 'save', 'revert', 'remove'] as const;

/** How a version of a definition came about. */
export type Way = (typeof WAYS)[number];

export interface ListedDefinition {
  name: string;
  file: string;
  language: string;
  /** Changes with its text. */
  version: string;
  /** The pack that it came with. Saving one of the same name hides it. */
  pack?: string;
  /** The pack whose definition it hides. */
  shadows?: string;
  /** Who installed this version, and when. Unknown for a pack's, and for one that release 0.1.0 has installed. */
  by?: string;
  at?: string;
}

export interface DefinitionVersion {
  /** Counted from 1. */
  number: number;
  /** The hash of its text. A removal has none. */
  version?: string;
  by?: string;
  at?: string;
  way?: Way;
}

export interface Difference {
  from: string;
  to: string;
  /** The hunks of a unified diff. */
  diff: string;
}

/** A version that someone else has written, and that an install replaces. */
export interface Replacement {
  name: string;
  number: number;
  version: string;
  by: string;
  at: string;
  /** Given for the first few. */
  diff?: string;
}

/** With `replaces`, only these versions of other people are replaced. If it meets another, it installs nothing. */
export type CarefulDelivery = Delivery & { replaces?: string[] };

export interface DefinitionText extends ListedDefinition {
  text: string;
  /** The source of a workflow in TypeScript, whose `text` is its bundle. */
  builtFrom?: string;
}

export interface DefinitionsClient {
  list(): Promise<ListedDefinition[]>;
  get(name: string): Promise<DefinitionText>;
  /**
   * Installs one definition, unless a diagnostic is an error: then there is no `version`. It is refused as a conflict
   * if the current version is not `replaces`, which for a new name is `null`.
   */
  save(file: DefinitionFile, replaces: string | null): Promise<CheckReport & { version?: string }>;
  /** The last 100 versions that were installed by themselves, newest first. It outlasts a removal. */
  history(name: string): Promise<DefinitionVersion[]>;
  /** Here and below, a version is its number, at least 7 characters of its hash, or `pack` for the one of a pack. */
  getVersion(name: string, version: string): Promise<DefinitionText>;
  /** By default, `to` is the current version and `from` the one before it. */
  difference(name: string, versions?: { from?: string; to?: string }): Promise<Difference>;
  /** Installs a version again, by default the one before. If that no longer passes its check, there is no `version`. */
  revert(name: string, version?: string): Promise<CheckReport & { version?: string }>;
  /** Warns of what that breaks. A pack's definition of the same name runs again. */
  remove(name: string): Promise<CheckReport>;
  /** A script has no graph, and neither has a text that does not compile. */
  draw(file: DefinitionFile): Promise<{ graph?: Graph }>;
}

export interface CatalogClient {
  /** With `beside`, the definitions may also use those packs. */
  check(delivery: Delivery, beside?: BuiltPack[]): Promise<CheckReport>;
  /** Installs nothing if a diagnostic is an error. */
  install(delivery: CarefulDelivery): Promise<CheckReport & { replaced?: Replacement[] }>;
  /** The `input` of a definition that is not strict comes only on request. */
  describe(target: string, packs?: BuiltPack[], options?: { withInput?: boolean }): Promise<Target>;
  listActions(): Promise<ListedAction[]>;
  listPacks(): Promise<ListedPack[]>;
  packVersions(name: string): Promise<ListedVersion[]>;
  /** Both warn of what the change breaks. A version brings its objects along. */
  usePack(name: string, version: string): Promise<CheckReport>;
  removePack(name: string): Promise<CheckReport>;
  /** These give the same warnings, and change nothing. `kind` is `pack`, `workflow` or that of an object. */
  previewUse(name: string, version: string): Promise<CheckReport>;
  previewRemoval(kind: string, name: string): Promise<CheckReport>;
}

/** A file of any kind that can be installed, as it is on disk. */
export interface UploadedFile {
  file: string;
  base64: string;
}
