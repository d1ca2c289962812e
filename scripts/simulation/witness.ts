import type { ActionCall } from '../../actions/bundle.ts';
import type { Entry, OpenCommand, RunMeta, Snapshot } from '../../runtime/driver/records.ts';
import { parseRecord } from '../../runtime/driver/storage/record-store.ts';
import { DEFAULT_SETTINGS } from '../../runtime/driver/settings.ts';
import { RUN_START } from '../../runtime/languages/commands.ts';
import type { Item } from '../../runtime/platform/ports.ts';
import { PASSWORD } from './actions.ts';
import type { Machine } from './machine.ts';
import type { World } from './world.ts';

/** Sees every write that lands and every action that starts, and notes what the rules of the driver forbid. */
export class Witness {
  readonly violations: string[] = [];
  /** Every run whose first entry was written. */
  readonly runs = new Set<string>();
  private readonly ended = new Set<string>();
  private readonly waiters = new Map<string, () => void>();
  /** These three are by command: `RUN:ID`. */
  private readonly committedAt = new Map<string, number>();
  private readonly notBefore = new Map<string, number>();
  private readonly takers = new Set<string>();
  /** These two are by attempt. */
  private readonly started = new Set<string>();
  private readonly runningOn = new Map<string, Machine>();

  constructor(private readonly world: World) {}

  whenEnded(runId: string): Promise<void> {
    return this.ended.has(runId) ? Promise.resolve() : new Promise((resolve) => this.waiters.set(runId, resolve));
  }

  sawWrite({ partition, key, value, expiresAt = Infinity }: Item, writer: Machine): void {
    const text = value.startsWith('@') ? this.blobText(`${partition}/${value.slice(1)}`) : value;
    if (text.includes(PASSWORD)) this.violations.push(`${partition} ${key} holds a password in the clear`);
    const [, kind, runId = ''] = partition.split('/');
    if (kind === 'run' && key === 's' && (parseRecord(text, partition) as Snapshot).meta.expired)
      this.violations.push(`run ${runId} got a snapshot while it was being deleted`);
    // An entry that is written again as it was has only had its expiry taken off.
    if (kind !== 'run' || !key.startsWith('e/') || !this.isNew(`${partition} ${key}`, text)) return;

    const { meta, commands = [], notes = [] } = parseRecord(text, partition) as Entry;
    const promised = Array.isArray(meta) ? (meta[0] as RunMeta).expiresAt : undefined;
    if (promised !== undefined && expiresAt <= promised + this.world.faults.skewMs)
      this.violations.push(`the store may delete entries of run ${runId} before a slow clock has seen it expire`);
    for (const note of notes) {
      if (note.type === 'started' && this.runs.has(runId)) this.violations.push(`run ${runId} was started twice`);
      if (note.type === 'started') this.runs.add(runId);
      if (note.type === 'restarted' || note.type === 'skipped') this.ended.delete(runId);
      if (note.type === 'step' && note.result && !note.again) this.sawCommit(`${runId}:${note.id}`, writer);
      if (note.type === 'ended') {
        this.ended.add(runId);
        this.waiters.get(runId)?.();
      }
    }
    for (const [id, patch] of commands) {
      const command = `${runId}:${id}`;
      const whole = Array.isArray(patch) ? (patch[0] as OpenCommand | undefined) : undefined;
      // A restart takes up a child under the id of the step that started it.
      if (whole?.name === RUN_START && whole.attempt) this.committedAt.delete(command);
      if (whole?.notBefore) this.notBefore.set(command, whole.notBefore);
      if (!(Array.isArray(patch) ? whole?.holder : patch.round)) continue;
      this.takers.add(`${command} ${writer.id}`);
      if (this.committedAt.has(command)) this.violations.push(`the committed step ${command} was taken again`);
    }
  }

  /** Returns a function to call when the attempt ends. */
  sawStart({ idempotencyKey: command, attempt }: ActionCall, atMostOnce: boolean, machine: Machine): () => void {
    const violate = (what: string) => this.violations.push(`the step ${command} ${what}`);
    const key = `${command} ${attempt}`;
    const rival = this.runningOn.get(key);
    // Within its lease, a driver may start a step that it took just before another's late reply was committed.
    const committedAgoMs = this.world.clock.now() - (this.committedAt.get(command) ?? Infinity);
    if (committedAgoMs > DEFAULT_SETTINGS.leaseMs) violate('ran again after it was committed');
    if (!this.takers.has(`${command} ${machine.id}`)) violate('started before it was committed to its driver');
    if (atMostOnce && this.started.has(key)) violate('is atMostOnce, and started twice');
    if (rival && !rival.isDead && !rival.hasFrozen) violate('started again while its first attempt lived');
    this.started.add(key);
    this.runningOn.set(key, machine);
    this.world.count('action starts');
    return () => this.runningOn.get(key) === machine && this.runningOn.delete(key);
  }

  private sawCommit(command: string, writer: Machine): void {
    if (this.committedAt.has(command)) this.violations.push(`the step ${command} was committed twice`);
    if (writer.clock.now() < (this.notBefore.get(command) ?? 0))
      this.violations.push(`the timer ${command} fired early`);
    this.committedAt.set(command, this.world.clock.now());
  }

  private readonly entries = new Map<string, string>();

  private isNew(place: string, text: string): boolean {
    const earlier = this.entries.get(place);
    if (earlier !== undefined && earlier !== text) this.violations.push(`the entry ${place} was overwritten`);
    this.entries.set(place, text);
    return earlier !== text;
  }

  private blobText(key: string): string {
    return Buffer.from(this.world.platform.blobs.blobs.get(key) ?? []).toString();
  }
}
