export interface AgentAddress {
  name?: string;
  /** Set for a path, where `*` is any. */
  node?: string;
  capability?: string;
  group?: string;
  /** Every agent that fits, and not just one. */
  isEach?: boolean;
}

export const ADDRESS_FORMS = 'NAME, NODE/CAPABILITY/NAME, capability:NAME, group:NAME or all:NAME';

/** Nothing, if the text has none of the forms. */
export function parseAddress(text: string): AgentAddress | undefined {
  const [, kind, word] = /^(?:(capability|group|all):)?([\w.-]{1,255})$/i.exec(text) ?? [];
  if (word !== undefined) {
    if (kind === undefined) return { name: word };
    return kind.toLowerCase() === 'capability' ? { capability: word } : { group: word, isEach: /^all$/i.test(kind) };
  }
  const parts = text.split('/');
  if (parts.length !== 3 || !parts.every((part) => /^(\*|[\w.-]{1,255})$/.test(part))) return undefined;
  const [capability, name] = parts.slice(1).map((part) => (part === '*' ? undefined : part));
  return { node: parts[0], capability, name };
}
