import { getLocation } from 'jsonc-parser';
import { z } from 'zod';
import type { Diagnostic } from '../base/diagnostics.ts';
import type { Source } from '../driver/interpreter.ts';
import { check } from '../features/definitions/installing.ts';
import { StatesApiError } from '../features/state-machines/errors.ts';
import type { MachineRecord } from '../features/state-machines/machines.ts';
import { compile } from '../languages/states/compile/definition.ts';
import { expressBreaches, labelBreaches } from './aws-rules.ts';
import { DEFINITION, operation, type Call } from './operation.ts';

export const MACHINE_TYPE = z.enum(['STANDARD', 'EXPRESS']).default('STANDARD');

interface Finding {
  severity: 'ERROR' | 'WARNING';
  code: string;
  message: string;
  location?: string;
}

const SCHEMA = 'SCHEMA_VALIDATION_FAILED';
const CODES: Record<string, string> = {
  syntax: 'INVALID_JSON_DESCRIPTION',
  'unknown-state': 'MISSING_TRANSITION_TARGET',
  'unreachable-state': 'MISSING_TRANSITION_TARGET',
  'duplicate-state': 'DUPLICATE_STATE_NAME',
  'invalid-name': 'INVALID_STATE_NAME',
  'no-end': 'MISSING_END_STATE',
  'invalid-resource': 'INVALID_RESOURCE',
};
/** packrun only warns of these, since it can run them. */
const REFUSED_BY_AWS = ['wrong-query-language', 'invalid-integration'];

export const sourceFor = (name: string, text: string): Source => ({ name, file: `${name}.asl.json`, text });

const pointerAt = (text: string, offset: number) => `/${getLocation(text, offset).path.join('/')}`;

/** Step Functions names all the fields that an object lacks in one diagnostic. */
function merged(diagnostics: Diagnostic[]): Diagnostic[] {
  const byPlace = new Map<unknown, Diagnostic>();
  for (const diagnostic of diagnostics) {
    const { code, line, column, message } = diagnostic;
    const key = code === 'missing-field' ? `${line}:${column}` : diagnostic;
    const earlier = byPlace.get(key);
    byPlace.set(key, earlier ? { ...earlier, message: `${earlier.message} ${message}` } : diagnostic);
  }
  return [...byPlace.values()];
}

export function findingsOf({ text }: Source, diagnostics: Diagnostic[]): Finding[] {
  const starts = [0, ...Array.from(text.matchAll(/\r\n|\r|\n/g), ({ index, 0: end }) => index + end.length)];
  return merged(diagnostics).map(({ severity, code, message, line, column }) => {
    const isError = severity === 'error' || REFUSED_BY_AWS.includes(code);
    const isUnreadable = code === 'syntax' && text.trim() !== '';
    const known = code === 'syntax' && !isUnreadable ? SCHEMA : CODES[code];
    return {
      severity: isError ? 'ERROR' : 'WARNING',
      code: known ?? (isError ? SCHEMA : code.toUpperCase().replaceAll('-', '_')),
      message,
      location: isUnreadable ? `line ${line}, column ${column}` : pointerAt(text, (starts[line - 1] ?? 0) + column - 1),
    };
  });
}

function breachesIn(source: Source, type: MachineRecord['type']): Finding[] {
  const { program } = compile(source);
  const breaches = program ? [...labelBreaches(program), ...(type === 'EXPRESS' ? expressBreaches(program) : [])] : [];
  return breaches.map(({ code = SCHEMA, message, offset }) => ({
    severity: 'ERROR',
    code,
    message,
    location: pointerAt(source.text, offset),
  }));
}

async function validate({ context }: Call, source: Source, type: MachineRecord['type']): Promise<Finding[]> {
  const { diagnostics } = await check(context, { definitions: [{ file: source.file, text: source.text }] });
  const own = diagnostics.filter(({ file }) => file === source.file);
  return [...findingsOf(source, own), ...breachesIn(source, type)];
}

export function refuseErrors(findings: Finding[]): void {
  const errors = findings.filter(({ severity }) => severity === 'ERROR');
  if (errors.length === 0) return;
  const reasons = errors.map(({ code, message, location }) => `${code}: ${message} at ${location}`);
  throw new StatesApiError('InvalidDefinition', `Invalid State Machine Definition: '${reasons.join(', ')}'`);
}

export async function demandValid(call: Call, source: Source, type: MachineRecord['type']): Promise<void> {
  refuseErrors(await validate(call, source, type));
}

export const validationOperations = {
  ValidateStateMachineDefinition: operation(
    'author',
    {
      definition: DEFINITION,
      type: MACHINE_TYPE,
      severity: z.enum(['ERROR', 'WARNING']).default('ERROR'),
      maxResults: z.int().min(0).max(100).optional(),
    },
    async (call, { definition, type, severity, maxResults }) => {
      const findings = await validate(call, sourceFor(call.context.uuid(), definition), type);
      const errors = findings.filter((finding) => finding.severity === 'ERROR');
      const wanted = severity === 'ERROR' ? errors : findings;
      const diagnostics = wanted.slice(0, maxResults || 100);
      return { result: errors.length > 0 ? 'FAIL' : 'OK', diagnostics, truncated: wanted.length > diagnostics.length };
    },
  ),
};
