import { ownValue } from '../../../base/json.ts';
import type { JobRequest } from '../../../commands/agents.ts';
import type { Failure } from '../../../driver/interpreter.ts';
import { ScriptError } from '../errors.ts';
import type { Machine } from './machine.ts';
import { expandAttribute } from './placeholders.ts';

/** The job that a script generates, and what became of it. */
export interface JobState {
  lines: string[];
  characters: number;
  /** From `:JCL_CONCAT_CHAR`, and whether the last line ended in it. */
  joiner?: string;
  isOpen?: boolean;
  substitution?: [from: string, to: string];
  casing?: 'UPPER_CASE' | 'LOWER_CASE';
  outputFiles: string[];
  /** From `:ATTACH_RES`. */
  resources?: JobRequest['resources'];
  /** From `:REGISTER_VARIABLE`. */
  registered?: string[];
  /** The open `:BEGIN_EXT_INT`: the command that will run its script, and the index of that script's first line. */
  interpreter?: { key: string; call: string; from: number };
  notBefore?: number;
  agent?: string;
  returnCode?: number;
  statusText?: string;
  /** Of a job whose work is done by actions: the error of the one that failed. */
  failure?: Failure;
}

const LONGEST_JOB = 10_000_000;

export function jobOf(machine: Machine): JobState {
  return machine.part<JobState>('job', () => ({ lines: [], characters: 0, outputFiles: [] }));
}

export function addDataLine(machine: Machine, textOf: () => string): void {
  if (machine.program.type !== 'JOBS' || machine.isPostProcess) return;
  let line = textOf();
  const job = jobOf(machine);
  const { substitution, casing, joiner } = job;
  if (casing) line = casing === 'UPPER_CASE' ? line.toUpperCase() : line.toLowerCase();
  const parts = substitution ? line.split(substitution[0]) : [line];
  job.characters += line.length + 1 + (parts.length - 1) * (substitution?.[1].length ?? 0);
  if (job.characters > LONGEST_JOB) throw new ScriptError(`The job's text has more than ${LONGEST_JOB} characters.`);
  line = parts.join(substitution?.[1]);

  const goesOn = joiner !== undefined && line.endsWith(joiner);
  if (goesOn) line = line.slice(0, -joiner.length);
  job.lines.push(job.isOpen ? job.lines.pop()! + line.trimStart() : line);
  job.isOpen = goesOn;
}

/** The object's attributes, with what `:PUT_ATT` has changed. */
export function attributesOf(machine: Machine): Record<string, string> {
  return machine.part('attributes', () => ({ ...machine.program.object.attributes }));
}

/** With its variables replaced. Nothing if it is not set, or blank. */
export function attribute(machine: Machine, name: string): string | undefined {
  return expandAttribute(ownValue(attributesOf(machine), name) ?? '', machine).trim() || undefined;
}
