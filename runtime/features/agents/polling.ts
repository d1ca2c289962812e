import { IDLE_POLL_MS, type Offer, type Poll, type PollAnswer } from '../../agent/protocol.ts';
import { PackrunError } from '../../base/errors.ts';
import { LOCAL_AGENT } from '../../commands/agents.ts';
import { DAY_MS } from '../../driver/settings.ts';
import type { Scope } from '../common/run-lookup.ts';
import { hashOf } from '../definitions/documents.ts';
import { watchesFor } from '../events/arrivals.ts';

/** A ticket is of no use once its attempt has closed, and a job may run for long. */
const TICKET_MS = 366 * DAY_MS;
const HOLD_MS = 25_000;
/** How soon an offer is seen that another process has made. */
const LOOK_MS = 500;
const OFFERS_AT_ONCE = 50;

/** With `hold`, an idle agent's poll waits for work until that aborts. */
export async function answerPoll(scope: Scope, poll: Poll, system: boolean, hold?: AbortSignal): Promise<PollAnswer> {
  const { namespace, exchange } = scope;
  const { inboxes, roster, clock, attempts } = exchange;
  const { name, facts, leaving, room } = poll;
  if (name.toLowerCase() === LOCAL_AGENT) {
    throw new PackrunError('invalid', `"${LOCAL_AGENT}" is the name of the embedded runtime. Give the agent another.`);
  }
  const holder = facts && (await roster.find(namespace, name));
  if (holder?.online && holder.node.toLowerCase() !== facts?.node.toLowerCase()) {
    throw new PackrunError(
      'conflict',
      `An agent ${holder.name} is online on ${holder.node}. Give this one another name, or stop that one. ` +
        `If it is dead, run "packrun agents remove ${holder.name}".`,
    );
  }
  await Promise.all([
    facts && roster.note(namespace, { name, facts, system, hasLeft: leaving }),
    ...poll.settled.map((key) => inboxes.delete(namespace, name, key)),
  ]);

  const idleMs = hold ? 0 : IDLE_POLL_MS;
  for (const until = clock.monotonic() + HOLD_MS; ;) {
    const isLast = !hold || hold.aborted || room === 0 || clock.monotonic() >= until;
    const looked = new AbortController();
    // Before the read, so that no offer slips in between.
    const arrival = isLast ? undefined : inboxes.awaitArrival(namespace, name, LOOK_MS, looked.signal);
    try {
      const stored = await inboxes.read(namespace, name, Math.min(room, OFFERS_AT_ONCE));
      const offers = await Promise.all(
        stored.map(async ({ attempt, ...offer }): Promise<Offer> => {
          const { token, key } = await attempts.tickets.issue({ namespace, ...attempt }, '', TICKET_MS);
          return { ...offer, ticket: { token, key } };
        }),
      );
      // Where each poll is billed, the watches are read only with an agent's greeting.
      const items = facts || (hold && offers.length === 0) ? await watchesFor(scope, name) : undefined;
      const checksum = items && hashOf(JSON.stringify(items));
      const watches = items && checksum && checksum !== poll.watching ? { checksum, items } : undefined;
      if (isLast || watches || offers.length > 0) return { offers, idleMs, watches };
      await arrival;
    } finally {
      looked.abort();
    }
  }
}
