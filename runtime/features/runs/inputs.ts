import { PackrunError, type FieldProblem } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { isSecretReference } from '../../base/sealed.ts';
import { hasPasswords, replacePasswords } from '../../packs/inputs.ts';
import type { ParametersSchema } from '../../packs/manifest.ts';
import { acceptValue } from '../../commands/strict-inputs.ts';
import type { Planned } from '../definitions/definitions.ts';
import type { RunsContext } from './context.ts';

type Sealing = Pick<RunsContext, 'namespace' | 'sealer'>;

/** The inputs of a target that refuses all others. */
export const strictInputsOf = ({ action, input }: Planned): ParametersSchema | undefined =>
  action?.action.input ?? input;

export function wrongInput(name: string, problems: FieldProblem[]): PackrunError {
  const reasons = problems.map(({ message }) => `\n  ${message}`).join('');
  return new PackrunError('invalid', `The input of ${name} is not valid, so nothing ran.${reasons}`, { problems });
}

export async function withSealedPasswords({ namespace, sealer }: Sealing, planned: Planned, input: Json) {
  const schema = strictInputsOf(planned);
  return schema && hasPasswords(schema) ? replacePasswords(schema, input, await sealer.sealerFor(namespace)) : input;
}

/**
 * The input as a run stores it. One that does not fit a definition's strict inputs is refused. An action refuses its
 * own when it runs.
 */
export async function storedInput(context: Sealing, planned: Planned, given: Json): Promise<Json> {
  const { name, input: schema } = planned;
  if (!schema) return withSealedPasswords(context, planned, given);
  const seal = hasPasswords(schema) ? await context.sealer.sealerFor(context.namespace) : undefined;
  const input = seal ? replacePasswords(schema, given, (part) => (isSecretReference(part) ? seal(part) : part)) : given;
  const { value, problems } = acceptValue(schema, input);
  if (problems.length > 0) throw wrongInput(name, problems);
  // Finds a reference to a secret that does not exist.
  if (seal) await context.sealer.check(context.namespace, value);
  return seal ? replacePasswords(schema, value, seal) : value;
}
