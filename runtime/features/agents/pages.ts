import type { DriverApi } from '../../driver/driver.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Blobs } from '../../platform/ports.ts';
import { pageFolder } from './keys.ts';

/** A page by its number, or the agent task's work if that is large. */
export type PageName = number | 'work';

const URL_SECONDS = 900;

/** The blobs of agent tasks: reports, and files on their way. They lie among their run's, and expire with it. */
export class Pages {
  constructor(
    private readonly blobs: Blobs,
    private readonly driver: () => DriverApi,
  ) {}

  async put(address: AttemptAddress, page: PageName, data: Uint8Array): Promise<void> {
    if (page === 0 || page === 'work') await this.driver().expectBlobs(address);
    await this.blobs.put(pageFolder(address) + page, data);
  }

  /** Where to PUT a page, on a back end that has such URLs. */
  async uploadUrl(address: AttemptAddress, page: number): Promise<string | undefined> {
    if (page === 0) await this.driver().expectBlobs(address);
    return this.blobs.presign?.(pageFolder(address) + page, 'PUT', URL_SECONDS);
  }

  get(address: AttemptAddress, page: PageName): Promise<Uint8Array | undefined> {
    return this.blobs.get(pageFolder(address) + page);
  }

  /** Where a back end with limits on its answers serves the page. */
  async urlOf(address: AttemptAddress, page: PageName): Promise<string | undefined> {
    return this.blobs.presign?.(pageFolder(address) + page, 'GET', URL_SECONDS);
  }

  delete(address: AttemptAddress): Promise<void> {
    return this.blobs.deleteFolder(pageFolder(address));
  }
}
