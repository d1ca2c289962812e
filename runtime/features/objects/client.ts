import type { Declaration, ObjectWrite } from '../../commands/objects.ts';

export interface ObjectsClient {
  list(kind?: string): Promise<{ kind: string; name: string; title?: string }[]>;
  get(kind: string, name: string): Promise<Declaration>;
  put(write: ObjectWrite, idempotencyKey?: string): Promise<Declaration>;
  remove(kind: string, name: string, idempotencyKey?: string): Promise<void>;
}
