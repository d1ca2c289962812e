import { PackrunError } from '../../base/errors.ts';

/** Each may do what those before it may. */
const RANKED = ['viewer', 'operator', 'author', 'admin'] as const;

/** An agent may do nothing but an agent's work, and no other role may do that. */
export const ROLES = [...RANKED, 'agent'] as const;
export type Role = (typeof ROLES)[number];

/** On whose behalf an operation is done. */
export interface Caller {
  user: string;
  groups: string[];
  /** What a run does has none, whoever has started it. */
  role?: Role;
  /** Reaches every namespace: the deployment's own token, or whoever can open the data folder. */
  isRoot?: boolean;
  /** The W3C trace context of the request, if it is traced. */
  traceparent?: string;
  /** The only actions and definitions that it may use or, for an agent, the only names that it may take. */
  targets?: string[];
}

export interface Principal extends Caller {
  namespace: string;
  role: Role;
  system?: boolean;
}

const NAMESPACE = /^[a-z0-9][a-z0-9-]{0,39}$/;

/** Gives the namespace that a request names, if the caller may go there. */
export function reach(own: { namespace: string; caller: Caller }, namespace = own.namespace): string {
  if (!NAMESPACE.test(namespace)) {
    throw new PackrunError('invalid', `"${namespace}" cannot name a namespace. Use up to 40 of a-z, 0-9 and "-".`);
  }
  if (namespace === own.namespace || own.caller.isRoot) return namespace;
  throw new PackrunError(
    'forbidden',
    `This token belongs to the namespace ${own.namespace}, and reaches no other. Use the deployment's own admin token.`,
  );
}

export function demandRole({ role, user }: Principal, least: Role, deed = 'This'): void {
  const rank = (of: Role) => RANKED.findIndex((ranked) => ranked === of);
  if (role === least || (least !== 'agent' && rank(role) > rank(least))) return;
  const remedy = `An admin can make one with "packrun tokens create --role ${least}".`;
  throw new PackrunError(
    'forbidden',
    `${deed} needs a token of the role ${least}, and that of ${user} has the role ${role}. ${remedy}`,
  );
}

/** Without a target, the request concerns none, which a limited token may not ask. */
export function demandTarget({ targets, user }: Principal, target: string | undefined): void {
  if (!targets || (target !== undefined && targets.includes(target))) return;
  const asked = target === undefined ? 'This request concerns none of them' : `"${target}" is not among them`;
  throw new PackrunError(
    'forbidden',
    `The token of ${user} is limited to ${targets.join(', ')}. ${asked}. Use another token.`,
  );
}
