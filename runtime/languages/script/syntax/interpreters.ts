import { constantOf, type ProgramOf, type Signature } from '../syntax.ts';
import type { Findings } from './findings.ts';

/** Each key has the suffix of a script's file, and a command in which `<FILE>` stands for that file. */
export const INTERPRETERS = 'UC_EXT_INTERPRETERS_UNIX';

export const ONLY_UNIX = ':BEGIN_EXT_INT works only in a job for a Unix shell. Set the attribute SHELL to the program.';
export const NO_REGISTRY =
  ":REGISTER_VARIABLE works in a shell's script and in Perl's. Elsewhere, add NAME=value to the file $PACKRUN_VARIABLES.";

export const registersIn = (key: string) => /^PERL/i.test(key);

/** Finds the uses of external interpreters that a run would refuse. */
export function checkInterpreters({ instructions, object }: ProgramOf<Signature>, findings: Findings): void {
  let key: string | undefined;
  for (const instruction of instructions) {
    if (instruction.op !== 'call') continue;
    const { element, operands, place } = instruction;
    if (element.name === ':BEGIN_EXT_INTERPRETER') {
      key = constantOf(operands[0]);
      if (/^(cmd|powershell)$/i.test(object.attributes.SHELL ?? ''))
        findings.add('unsupported', 'unsupported-element', place, ONLY_UNIX);
    } else if (element.name === ':END_EXT_INTERPRETER') {
      key = undefined;
    } else if (element.name === ':REGISTER_VARIABLE' && key !== undefined && !registersIn(key)) {
      findings.add('unsupported', 'unsupported-element', place, NO_REGISTRY);
    }
  }
}
