import { PackrunError } from '../../base/errors.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { Declaration } from '../../commands/objects.ts';
import type { Change, Ledger } from '../common/ledger.ts';
import { objectPartition, placeOfObject } from './keys.ts';

const howToDeclare = (kind: string) =>
  kind === 'variable'
    ? 'Make it with "packrun vars create", or declare it in an .objects.yaml file and install that.'
    : 'Declare it in an .objects.yaml file, and install that.';

/** The declarations that are installed in one namespace. */
export class Declared {
  constructor(
    private readonly ledger: Ledger,
    readonly namespace: string,
  ) {}

  find<Spec = unknown>(kind: string, name: string): Promise<(Declaration & Spec) | undefined> {
    return this.ledger.read(placeOfObject(this.namespace, kind, name));
  }

  /** `remedy` is what helps if it is missing: whoever removes or edits an object does not want to declare it. */
  async get<Spec = unknown>(
    kind: string,
    name: string,
    remedy: 'declare' | 'list' = 'declare',
  ): Promise<Declaration & Spec> {
    const found = await this.find<Spec>(kind, name);
    if (found) return found;
    const names = (await this.list(kind)).map((other) => other.name);
    const advice = remedy === 'list' ? `"packrun objects list ${kind}" lists them.` : howToDeclare(kind);
    throw new PackrunError(
      'not_found',
      `There is no ${kind} object named "${name}".${didYouMean(name, names)} ${advice}`,
    );
  }

  /** In the order of their names. */
  async list<Spec = unknown>(kind: string): Promise<(Declaration & Spec)[]> {
    const all = await this.ledger.all<Declaration & Spec>(this.namespace, objectPartition(kind));
    return all.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  change<Answer>(kind: string, name: string, id: string | undefined, change: Change<Declaration, Answer>) {
    return this.ledger.change(placeOfObject(this.namespace, kind, name), id, change);
  }
}
