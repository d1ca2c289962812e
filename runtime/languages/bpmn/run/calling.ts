import { isObject, ownValue, setOwn, type Json, type JsonObject } from '../../../base/json.ts';
import { isSealed, isSecretReference, mapParts } from '../../../base/sealed.ts';
import { invokeAction, startRun } from '../../../commands/basic.ts';
import type { Command, Result } from '../../../driver/interpreter.ts';
import type { Schema } from '../../../packs/manifest.ts';
import { misfit } from '../feel/expression.ts';
import type { Call } from '../program.ts';
import { TIMER_EXAMPLES, alarmFor } from '../times.ts';
import { asVariables, complete } from './completing.ts';
import type { Machine } from './machine.ts';
import { catcherOf } from './throwing.ts';
import type { TokenId } from './tokens.ts';

/** The variable that a parameter is bound to. */
export const variableOf = (field: string, schema: Schema | undefined) => schema?.['x-name'] ?? field;

export function issueCall(machine: Machine, id: TokenId, call: Call, attempt = 1): void {
  const command = { ...commandFor(machine, id, call), tag: id, ...machine.siteOf(id) };
  if (attempt > 1) Object.assign(command, { attempt, notBefore: retryTime(machine, id, call) });
  machine.tokens.change(id, { state: 'calling', call: machine.turn.issue(command), attempt: command.attempt });
}

function commandFor(machine: Machine, id: TokenId, { target, sharing }: Call): Command {
  const view = machine.view(id);
  const own = machine.tokens.get(id).vars ?? {};
  if (target.kind === 'run')
    return startRun({
      target: target.name,
      ...(sharing?.down ? { input: view.variables(), isOffer: true } : { input: own }),
    });
  if (target.kind === 'command') {
    const { command, nameField } = target.row;
    const mapped = machine.nodeOf(id).inputs.map(({ target: [name = ''] }) => [name, own[name] ?? null] as const);
    return {
      name: command,
      input: { ...Object.fromEntries(mapped), ...(nameField && target.name && { [nameField]: target.name }) },
    };
  }
  const input: JsonObject = {};
  for (const [field, schema] of Object.entries(target.manifest?.input.properties ?? {})) {
    const value = ownValue(own, field) ?? view.variable(variableOf(field, schema));
    if (value !== undefined) setOwn(input, field, asDeclared(value, schema));
  }
  // A test's fake declares nothing, and sees all.
  const takesAll = target.manifest?.input.additionalProperties === true;
  return invokeAction({ action: target.name, input: takesAll ? view.variables() : input });
}

/** An object becomes JSON for a text field, unless that would spell out a secret. The action refuses such a one. */
function asDeclared(value: Json, { type, format }: Schema): Json {
  if (type !== 'string' || format !== undefined || !isObject(value)) return value;
  const hasSecret = mapParts(value, (part) => (isSealed(part) || isSecretReference(part) ? null : undefined)) !== value;
  return hasSecret ? value : JSON.stringify(value);
}

function retryTime(machine: Machine, id: TokenId, { backOff }: Call): number | undefined {
  if (!backOff) return undefined;
  const duration = backOff.evaluate(machine.view(id));
  const alarm = alarmFor('timeDuration', duration, machine.turn.now);
  if (alarm) return alarm.at;
  throw misfit(backOff, duration, TIMER_EXAMPLES.timeDuration);
}

export function takeReply(machine: Machine, id: TokenId, call: Call, result: Result, returnCode?: number): void {
  machine.tokens.change(id, { call: undefined });
  if ('output' in result) return complete(machine, id, resultsOf(call, result.output));
  const { error } = result;
  const { attempt = 1 } = machine.tokens.get(id);
  // An error that the model names is an outcome, not a fault that may pass.
  const mayPass = error.retryable !== false && !catcherOf(machine, id, 'error', error.name)?.isSpecific;
  if (mayPass && attempt < call.attempts) issueCall(machine, id, call, attempt + 1);
  else machine.raised.push({ at: id, error, returnCode });
}

function resultsOf({ target, result }: Call, output: Json): JsonObject {
  const schemas = target.kind === 'action' ? target.manifest?.output.properties : undefined;
  if (result !== undefined || !schemas || !isObject(output)) return asVariables(output, result);
  const results: JsonObject = {};
  for (const [field, value] of Object.entries(output))
    setOwn(results, variableOf(field, ownValue(schemas, field)), value);
  return results;
}
