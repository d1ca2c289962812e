/** Where a secret is kept outside packrun. */
export interface SecretLocation {
  /** The name of a `secret-source` object. */
  source: string;
  key: string;
  /** Of the JSON object at that key. */
  field?: string;
}

export const locationText = ({ source, key, field }: SecretLocation) => `${source}:${key}${field ? `#${field}` : ''}`;

export interface ListedSecret {
  name: string;
  updatedAt: string;
  /** Set if packrun keeps only a reference. */
  location?: SecretLocation;
}

/** Nothing reads a secret's value back. */
export interface SecretsClient {
  list(): Promise<ListedSecret[]>;
  set(name: string, value: string): Promise<ListedSecret>;
  /** The value is read whenever it is needed. `warning` tells why it cannot be read now. */
  refer(name: string, location: SecretLocation): Promise<ListedSecret & { warning?: string }>;
  remove(name: string): Promise<void>;
}
