import { hasCode, PackrunError } from '../../base/errors.ts';
import type { Client } from '../../client/client.ts';
import type { BuiltPack } from '../../features/definitions/client.ts';

/**
 * Does a request that sends the current folder's pack along, which only an author may. `chosen` holds what else the
 * user may have asked to send. If there is none of that, the remedy is another folder and not another token.
 */
export async function sendingOwnPack<T>(
  client: Client,
  packs: BuiltPack[] | undefined,
  chosen: unknown[],
  request: () => Promise<T>,
): Promise<T> {
  try {
    return await request();
  } catch (error) {
    const isForbidden = hasCode(error, 'forbidden');
    if (!isForbidden || !packs?.length || chosen.some(Boolean)) throw error;
    const { user, role } = await client.whoAmI();
    throw new PackrunError(
      'forbidden',
      `In a pack's folder this command sends that pack along, which needs the role author, and the token of ${user} has the role ${role}. To use what is installed, change to another folder.`,
    );
  }
}
