import type { Clock } from '../../base/clock.ts';
import type { RunAddress } from '../../driver/records.ts';
import type { DriverSettings } from '../../driver/settings.ts';
import { partitionOf } from '../../driver/storage/journal.ts';
import { BLOBS_MARKER_KEY, initialExpiry } from '../../driver/storage/markers.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Platform } from '../../platform/ports.ts';

/** A page by its number, or the errand's work if that is large. */
export type PageName = number | 'work';

const URL_SECONDS = 900;

const folderOf = (address: AttemptAddress) => `${partitionOf(address)}/errand-${address.id}.${address.attempt}/`;

/** The blobs of errands: reports, and files on their way. They lie among their run's, and expire with it. */
export class Pages {
  constructor(
    private readonly platform: Platform,
    private readonly clock: Clock,
    private readonly settings: () => DriverSettings,
  ) {}

  async put(address: AttemptAddress, page: PageName, data: Uint8Array): Promise<void> {
    if (page === 0 || page === 'work') await this.markForExpiry(address);
    await this.platform.blobs.put(folderOf(address) + page, data);
  }

  /** Where to PUT a page, on a back end that has such URLs. */
  async uploadUrl(address: AttemptAddress, page: number): Promise<string | undefined> {
    if (page === 0) await this.markForExpiry(address);
    return this.platform.blobs.presign?.(folderOf(address) + page, 'PUT', URL_SECONDS);
  }

  get(address: AttemptAddress, page: PageName): Promise<Uint8Array | undefined> {
    return this.platform.blobs.get(folderOf(address) + page);
  }

  /** Where a back end with limits on its answers serves the page. */
  async urlOf(address: AttemptAddress, page: PageName): Promise<string | undefined> {
    return this.platform.blobs.presign?.(folderOf(address) + page, 'GET', URL_SECONDS);
  }

  delete(address: AttemptAddress): Promise<void> {
    return this.platform.blobs.deleteFolder(folderOf(address));
  }

  /** The store deletes a short run's items by itself, and would leave its blobs behind. */
  private async markForExpiry(run: RunAddress): Promise<void> {
    const dueAt = initialExpiry(this.clock.now(), this.settings());
    if (dueAt) await this.platform.store.put({ partition: partitionOf(run), key: BLOBS_MARKER_KEY, value: '', dueAt });
  }
}
