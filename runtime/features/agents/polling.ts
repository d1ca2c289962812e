import { IDLE_POLL_MS, type Offer, type Poll, type PollAnswer, type Watch } from '../../agent/protocol.ts';
import { PackrunError } from '../../base/errors.ts';
import { hashOf } from '../../base/fingerprint.ts';
import { LOCAL_AGENT } from '../../commands/agents.ts';
import { DAY_MS } from '../../driver/settings.ts';
import type { AgentsContext } from './context.ts';

/** A ticket is of no use once its attempt has closed, and a job may run for long. */
const TICKET_MS = 366 * DAY_MS;
const HOLD_MS = 25_000;
/** How soon an offer is seen that another process has made. */
const LOOK_MS = 500;
const OFFERS_AT_ONCE = 50;

interface Polling {
  /** Its token is that of a system agent. */
  system: boolean;
  /** The files that it is to look out for. */
  watched: () => Promise<Watch[]>;
}

/** With `hold`, an idle agent's poll waits for work until that aborts. */
export async function answerPoll(
  context: AgentsContext,
  poll: Poll,
  { system, watched }: Polling,
  hold?: AbortSignal,
): Promise<PollAnswer> {
  const { namespace, broker } = context;
  const { inboxes, registry, clock, attempts } = broker;
  const { name, facts, leaving, room } = poll;
  if (name.toLowerCase() === LOCAL_AGENT) {
    throw new PackrunError('invalid', `"${LOCAL_AGENT}" is the name of the embedded runtime. Give the agent another.`);
  }
  const holder = facts && (await registry.find(namespace, name));
  if (holder?.online && holder.node.toLowerCase() !== facts?.node.toLowerCase()) {
    throw new PackrunError(
      'conflict',
      `An agent ${holder.name} is online on ${holder.node}. Give this one another name, or stop that one. ` +
        `If it is dead, run "packrun agents remove ${holder.name}".`,
    );
  }
  await Promise.all([
    facts && registry.note(namespace, { name, facts, system, hasLeft: leaving }),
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
      const items = facts || (hold && offers.length === 0) ? await watched() : undefined;
      const checksum = items && hashOf(JSON.stringify(items));
      const watches = items && checksum && checksum !== poll.watching ? { checksum, items } : undefined;
      if (isLast || watches || offers.length > 0) return { offers, idleMs, watches };
      await arrival;
    } finally {
      looked.abort();
    }
  }
}
