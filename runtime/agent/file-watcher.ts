import type { FileEntry } from '../commands/agents.ts';
import { readIfPresent, writeWhole } from '../packs/local.ts';
import { entryOf, filesOf, select, stampOf } from './files/selection.ts';
import type { Watch } from './protocol.ts';

export const SCAN_MS = 1000;
const RETRY_MS = 60_000;

export interface FileWatcherOptions {
  /** The file that remembers, across restarts, what has been announced. */
  memory: string;
  announce(event: string, file: FileEntry): Promise<unknown>;
  warn(message: string, cause: unknown): void;
}

/** Announces each file once it has stopped changing. It scans, since a network folder sends no notifications. */
export class FileWatcher {
  /** By event: the files, each as its path and stamp. */
  private announced: Map<string, Set<string>>;
  private dueAt = new Map<string, number>();
  private remembered: string | undefined;

  constructor(private readonly options: FileWatcherOptions) {
    this.remembered = readIfPresent(options.memory) ?? '{"format":1,"events":[]}';
    const { events } = JSON.parse(this.remembered) as { events: [string, string[]][] };
    this.announced = new Map(events.map(([event, files]) => [event, new Set(files)]));
  }

  async scan(watches: Watch[]): Promise<void> {
    const announced = new Map<string, Set<string>>();
    const dueAt = new Map<string, number>();
    for (const watch of watches) {
      const known = this.announced.get(watch.event) ?? new Set();
      const files = await this.look(watch, known, dueAt).catch((error: unknown) => {
        this.options.warn(`Could not look for the files of the event ${watch.event}`, error);
        return known;
      });
      announced.set(watch.event, files);
    }
    this.announced = announced;
    this.dueAt = dueAt;
    const text = JSON.stringify({ format: 1, events: [...announced].map(([event, files]) => [event, [...files]]) });
    if (text !== this.remembered) writeWhole(this.options.memory, text);
    this.remembered = text;
  }

  /** Gives the files that are there and have been announced. */
  private async look({ event, path, recursive, stableMs }: Watch, known: Set<string>, dueAt: Map<string, number>) {
    const present = new Set<string>();
    const files = await filesOf(await select(path, recursive));
    const now = performance.now();
    for (const found of files) {
      const version = `${found.path} ${stampOf(found.stats)}`;
      const key = `${event} ${version}`;
      const at = this.dueAt.get(key) ?? now + stableMs;
      if (known.has(version)) {
        present.add(version);
      } else if (now < at) {
        dueAt.set(key, at);
      } else {
        await this.options.announce(event, entryOf(found)).then(
          () => present.add(version),
          (error: unknown) => {
            dueAt.set(key, now + RETRY_MS);
            this.options.warn(`The event ${event} started nothing for ${found.path}, and will try again`, error);
          },
        );
      }
    }
    return present;
  }
}
