import type { Driver } from '../../runtime/driver/driver.ts';
import type { Dispatch } from '../../runtime/driver/handler.ts';
import { rootOf } from '../../runtime/driver/records.ts';
import type { World } from './world.ts';

/** Starts the name of a step whose handler always throws, until its run is mended. */
export const BROKEN = 'Broken';

/** Has every handler of a driver throw now and then, before or after its work. */
export function plantBugs({ context }: Driver, world: World): void {
  function risk({ runId, id, command }: Dispatch): void {
    const isBroken = command.step?.startsWith(BROKEN) && !world.mended.has(rootOf(runId));
    if (!isBroken && !world.dice.chance(world.faults.handlerBug / 2)) return;
    world.count('handlers that threw', undefined, `${runId}:${id}`);
    world.witness.step(`${runId}:${id}`).sawHandlerThrow();
    throw new TypeError('A handler has a bug.');
  }
  const buggy =
    <T>(work: (dispatch: Dispatch) => Promise<T>) =>
    async (dispatch: Dispatch) => {
      risk(dispatch);
      const answer = await work(dispatch);
      risk(dispatch);
      return answer;
    };
  for (const handler of context.handlers.values()) handler.handle = buggy(handler.handle.bind(handler));
}
