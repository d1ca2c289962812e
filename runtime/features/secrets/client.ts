export interface ListedSecret {
  name: string;
  updatedAt: string;
}

/** Nothing reads a secret's value back. */
export interface SecretsClient {
  list(): Promise<ListedSecret[]>;
  set(name: string, value: string): Promise<ListedSecret>;
  remove(name: string): Promise<void>;
}
