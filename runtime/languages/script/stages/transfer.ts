import { transferFiles, type TransferResult } from '../../../commands/agents.ts';
import { ScriptError, UNSUPPORTED } from '../errors.ts';
import { attribute, attributesOf, jobOf } from '../run/job-text.ts';
import { errorOf, outputOf, type Machine } from '../run/machine.ts';

const SETTINGS = 'SRC_HOST SRC_FILE DST_HOST DST_FILE OVERWRITE TEXT SUBFOLDERS ERASE_SRC_FILE'.split(' ');
const IGNORED = ['SRC_LOGIN', 'DST_LOGIN', 'COMPRESS'];
const MOST_LISTED = 100;

/** Why a transfer cannot have this attribute, if it cannot. */
export function attributeProblem(name: string): string | undefined {
  if (!name.startsWith('FT_') || [...SETTINGS, ...IGNORED].includes(name.slice('FT_'.length))) return undefined;
  return `A file transfer has no attribute ${name}. It has FT_${SETTINGS.join(', FT_')}.`;
}

export const RENAMES =
  "A file transfer cannot rename by wildcards. End its target in a separator, or in the source's pattern.";

/** The target as the agents take it. Nothing if its wildcards would give the files other names. */
export function targetOf(source: string, target: string): string | undefined {
  const [pattern, name] = [source, target].map((path) => path.split(/[\\/]/).at(-1)!) as [string, string];
  if (!/[*?]/.test(name)) return /[*?]/.test(pattern) && name !== '' ? undefined : target;
  return name === '*' || name === pattern ? target.slice(0, -name.length) || './' : undefined;
}

/** The work of a file transfer object. If it fails, the post-process still runs. */
export function transfer(machine: Machine): void {
  const [problem] = Object.keys(attributesOf(machine)).flatMap((name) => attributeProblem(name) ?? []);
  if (problem) throw new ScriptError(problem, UNSUPPORTED);
  const required = (name: string) => {
    const value = attribute(machine, name);
    if (value === undefined) throw new ScriptError(`The file transfer has no ${name}. Set that attribute.`);
    return value;
  };
  const isOn = (name: string) => /^(Y|YES|1)$/i.test(attribute(machine, name) ?? '');
  const from = { agent: required('FT_SRC_HOST'), path: required('FT_SRC_FILE'), recursive: isOn('FT_SUBFOLDERS') };
  const path = targetOf(from.path, required('FT_DST_FILE'));
  if (path === undefined) throw new ScriptError(RENAMES, UNSUPPORTED);
  const command = transferFiles({
    from,
    to: { agent: required('FT_DST_HOST'), path },
    text: isOn('FT_TEXT'),
    ifExists: isOn('FT_OVERWRITE') ? 'replace' : 'fail',
    move: isOn('FT_ERASE_SRC_FILE'),
  });
  const answer = machine.attempt(command, { step: 'Transfer' });
  const failure = errorOf(answer);
  if (failure) {
    const statusText = `The transfer failed: ${failure.message}`;
    return void Object.assign(jobOf(machine), { returnCode: 1, statusText, failure });
  }
  const output = outputOf<TransferResult | { agents: Record<string, TransferResult> }>(answer);
  const files = ('agents' in output ? Object.values(output.agents) : [output]).flatMap((it) => it.files);
  for (const it of files.slice(0, MOST_LISTED)) machine.print(`${it.from} → ${it.to} (${it.bytes} bytes)`);
  if (files.length > MOST_LISTED) machine.print(`${files.length - MOST_LISTED} more files were transferred.`);
  jobOf(machine).returnCode = 0;
}
