import { OFFER_LIFE_MS, agentOfHolder, type Work } from '../../agent/protocol.ts';
import { parseAddress } from '../../commands/agent-address.ts';
import { AGENT_UNAVAILABLE, LOCAL_AGENT, NO_SUCH_AGENT, type Addressed } from '../../commands/agents.ts';
import type { Dispatch } from '../../driver/handler.ts';
import type { AttemptRecord } from '../../hosts/attempts/attempts.ts';
import { encryptText } from '../../hosts/attempts/cipher.ts';
import { SILENCE_MS } from '../../hosts/attempts/protocol.ts';
import type { AttemptAddress } from '../../hosts/attempts/tickets.ts';
import type { Execution } from '../../hosts/host.ts';
import { LOST, failedExecution } from '../../hosts/runner.ts';
import type { Broker } from './broker.ts';
import type { StoredOffer } from './inboxes.ts';
import { MOST_PARTS, attemptOf, cancelMarkOf, keyOf, type Order, type Part } from './orders.ts';

const WAIT_MS = 600_000;
const LOST_AFTER_MS = 900_000;
const LONGEST_HEARTBEAT_MS = 10_000;
/** Work for any one of many agents is offered to this many at a time. */
const OFFERED_AT_ONCE = 8;
const REOFFER_MS = 30_000;
const TRIES = 3;
const MOST_INLINE_BYTES = 24_000;
const AT_ONCE = 50;

/** The cause with which an attempt is closed if nobody claimed it. Any other cause is the name of a lost agent. */
const UNCLAIMED = '';

export interface WorkRequest extends Addressed {
  /** Tells the agent tasks of one command apart. */
  stage?: number;
  work: Work;
}

export interface Finished {
  agent: string;
  execution: Execution;
  address: AttemptAddress;
}

/** With `isEach`, there is one for each agent of a group. Otherwise there is one. */
export type Progress = { finished: Finished[]; isEach: boolean } | { checkAt: number };

function mayRepeat(work: Work): boolean {
  if (work.kind === 'action') return !work.assignment.action.atMostOnce;
  return work.kind === 'write' ? (work.mode ?? 'replace') === 'replace' : work.kind !== 'job';
}

/** Has agents carry out work. All its state is in the store, so any driver can go on where another stopped. */
export class AgentTasks {
  constructor(private readonly broker: Broker) {}

  /** Starts the work, or looks after it. An agent's result has the command dispatched again. */
  async advance(dispatch: Dispatch, request: WorkRequest): Promise<Progress> {
    const { orders, attempts, clock } = this.broker;
    const known = dispatch.fresh && !request.stage ? undefined : await orders.find(dispatch, request.stage ?? 0);
    const order = known ?? (await this.place(dispatch, request));
    if (typeof order === 'string') {
      const execution = failedExecution({ name: NO_SUCH_AGENT, message: order, retryable: false }, clock.now());
      return { finished: [{ agent: '', execution, address: { ...dispatch, attempt: 0 } }], isEach: false };
    }

    // A cancel leaves its mark and then looks for orders, so either it finds this one or this finds the mark.
    const isUnoffered = order.parts.some(({ offeredAt }) => offeredAt === 0);
    if (isUnoffered && (await attempts.read(cancelMarkOf(dispatch))).closed) return { checkAt: clock.now() };

    const before = JSON.stringify(order);
    const states: (Finished | number)[] = [];
    for (let from = 0; from < order.parts.length; from += AT_ONCE) {
      const batch = order.parts.slice(from, from + AT_ONCE);
      states.push(...(await Promise.all(batch.map((_, at) => this.follow(dispatch, request, order, from + at)))));
    }
    if (JSON.stringify(order) !== before && !(await orders.update(dispatch, order))) return { checkAt: clock.now() };
    const times = states.filter((state) => typeof state === 'number');
    if (times.length > 0) return { checkAt: Math.min(...times) };
    return { finished: states as Finished[], isEach: parseAddress(request.agent)?.isEach ?? false };
  }

  /** Closes every attempt of a command. A holder hears of it with its next heartbeat. */
  async cancel(dispatch: Dispatch): Promise<void> {
    const { orders, attempts, local } = this.broker;
    await attempts.cancel(cancelMarkOf(dispatch));
    for (const order of await orders.list(dispatch, dispatch.id)) {
      for (const [index, part] of order.parts.entries()) {
        const address = attemptOf(dispatch, order, index);
        await attempts.cancel(address);
        if (isLocal(part)) await local?.cancel(keyOf(address), this.broker.channelOf(address, LOCAL_AGENT));
        await this.withdraw(address, part);
      }
    }
  }

  /** Gives the reason, if no agent is meant. */
  private async place(dispatch: Dispatch, { agent, stage = 0, work }: WorkRequest): Promise<Order | string> {
    const { registry, orders, clock } = this.broker;
    const agents = await registry.resolve(dispatch.namespace, agent);
    if (agents.length === 0) return registry.whyNone(dispatch.namespace, agent);
    if (parseAddress(agent)?.isEach && agents.length > MOST_PARTS) {
      return `"${agent}" means ${agents.length} agents, and one step reaches at most ${MOST_PARTS}. Split the group.`;
    }
    const groups = parseAddress(agent)?.isEach ? agents.map(({ name }) => [name]) : [this.choose(agents)];
    const parts = groups.map((names): Part => ({ agents: names, try: 0, since: clock.now(), offeredAt: 0 }));
    const { id, command } = dispatch;
    return orders.create(dispatch, { format: 1, id, stage, kind: work.kind, step: command.step, parts, revision: 0 });
  }

  private choose(agents: { name: string; online: boolean }[]): string[] {
    const ranked = agents.map(({ name, online }) => ({ name, rank: this.broker.random() + (online ? 0 : 1) }));
    return ranked
      .sort((a, b) => a.rank - b.rank)
      .slice(0, OFFERED_AT_ONCE)
      .map(({ name }) => name);
  }

  /** Gives the end of one part, or when to look at it again. Changes the part in place. */
  private async follow(
    dispatch: Dispatch,
    request: WorkRequest,
    order: Order,
    index: number,
  ): Promise<Finished | number> {
    const { attempts, clock } = this.broker;
    for (;;) {
      const part = order.parts[index]!;
      const address = attemptOf(dispatch, order, index);
      let record = await attempts.read(address);
      if (!record.result && !record.closed) {
        const next = isLocal(part)
          ? await this.carryOutHere(dispatch, address, part, request.work)
          : await this.lookAfter(address, record, part, request);
        if (typeof next === 'number') return next;
        record = next;
        if (!record.result && !record.closed) continue;
        if (record.closed) await this.withdraw(address, part);
      }
      const finished = await this.conclude(address, record, part, request);
      const { outcome } = finished.execution;
      const isLost = 'error' in outcome && outcome.error.name === LOST;
      // Closed without a loss, it was cancelled or its run has ended.
      const isOver = record.closed && !record.losses;
      if (!isLost || isOver || !mayRepeat(request.work) || part.try + 1 >= TRIES) return finished;
      order.parts[index] = { agents: part.agents, try: part.try + 1, since: clock.now(), offeredAt: 0 };
      // Offered only once it is stored, so that a cancel finds the new attempt.
      return clock.now();
    }
  }

  private async carryOutHere(dispatch: Dispatch, address: AttemptAddress, part: Part, work: Work) {
    const { local, attempts } = this.broker;
    const key = (await attempts.tickets.resultKey(address)).toString('base64');
    const task = { key: keyOf(address), ticket: { token: '', key }, isRepeat: part.try > 0, work };
    await local?.carryOut(task, this.broker.channelOf(address, LOCAL_AGENT), dispatch.signal);
    dispatch.signal.throwIfAborted();
    // Still open, it was claimed by a process that has left no trace.
    return attempts.giveUp(address, LOCAL_AGENT, () => true);
  }

  /** Gives when to look again, or the record as it is after an attempt to give the part up. */
  private async lookAfter(address: AttemptAddress, { claim }: AttemptRecord, part: Part, request: WorkRequest) {
    const { attempts, clock } = this.broker;
    const { waitMs = WAIT_MS, lostAfterMs = LOST_AFTER_MS } = request;
    const now = clock.now();
    // A silent agent is looked at twice, since it may have been the server that was away.
    const graceMs = Math.min(lostAfterMs / 2, SILENCE_MS);
    if (claim) {
      const { aliveUntil, holder } = claim;
      const doubtAt = aliveUntil - SILENCE_MS + lostAfterMs - graceMs;
      if (now < doubtAt) return doubtAt;
      if (part.doubt?.aliveUntil !== aliveUntil) part.doubt = { at: now, aliveUntil };
      if (now < part.doubt.at + graceMs) return part.doubt.at + graceMs;
      return attempts.giveUp(address, agentOfHolder(holder), (record) => record.claim?.aliveUntil === aliveUntil);
    }

    const deadline = part.since + waitMs;
    if (part.offeredAt > 0 && now >= deadline) return attempts.giveUp(address, UNCLAIMED, (record) => !record.claim);
    const reofferAt = () =>
      part.offeredAt + Math.min(Math.max(REOFFER_MS, (part.offeredAt - part.since) / 2), OFFER_LIFE_MS / 2);
    if (now >= reofferAt()) await this.offer(address, part, request);
    return Math.min(deadline, reofferAt(), now + lostAfterMs - graceMs);
  }

  private async offer(address: AttemptAddress, part: Part, request: WorkRequest): Promise<void> {
    const { attempts, inboxes, registry, clock } = this.broker;
    const { agent, work, lostAfterMs = LOST_AFTER_MS } = request;
    const { namespace } = address;
    // Others may have joined since.
    if ((part.offeredAt > 0 || part.try > 0) && !parseAddress(agent)?.isEach) {
      const chosen = this.choose(await registry.resolve(namespace, agent));
      const dropped = chosen.length > 0 ? part.agents.filter((name) => !chosen.includes(name)) : [];
      await Promise.all(dropped.map((name) => inboxes.delete(namespace, name, keyOf(address))));
      if (chosen.length > 0) part.agents = chosen;
    }

    const encrypted = encryptText(JSON.stringify(work), await attempts.tickets.resultKey(address));
    const heartbeatMs = Math.min(LONGEST_HEARTBEAT_MS, lostAfterMs / 6);
    const { runId, id, attempt } = address;
    const offer: StoredOffer = {
      key: keyOf(address),
      attempt: { runId, id, attempt },
      heartbeatMs,
      isRepeat: part.try > 0,
    };
    if (encrypted.length <= MOST_INLINE_BYTES) offer.work = encrypted.toString('base64');
    else await this.broker.pages.put(address, 'work', encrypted);
    await Promise.all(part.agents.map((name) => inboxes.put(namespace, name, offer)));
    part.offeredAt = clock.now();
  }

  private async withdraw(address: AttemptAddress, part: Part): Promise<void> {
    const { inboxes, prompts } = this.broker;
    const offered = isLocal(part) ? [] : part.agents;
    await Promise.all(offered.map((name) => inboxes.delete(address.namespace, name, keyOf(address))));
    await prompts.withdraw(address);
  }

  private async conclude(
    address: AttemptAddress,
    record: AttemptRecord,
    part: Part,
    request: WorkRequest,
  ): Promise<Finished> {
    const { attempts, clock } = this.broker;
    const text = record.result && (await attempts.openResult(address, record.result));
    const delivered = text ? (JSON.parse(text) as Required<Execution>) : undefined;
    if (delivered?.outcome) return { agent: delivered.agent, execution: delivered, address };

    const { work, waitMs = WAIT_MS } = request;
    const agent = parseAddress(request.agent)?.isEach ? part.agents[0]! : request.agent;
    const lost = record.losses?.cause ?? agent;
    const fate = mayRepeat(work) ? `It was tried ${TRIES} times.` : 'It is not started again.';
    const error =
      lost === UNCLAIMED
        ? {
            name: AGENT_UNAVAILABLE,
            message: `No agent of "${agent}" took the step within ${waitMs / 1000} s, so nothing ran. Start one, or wait longer.`,
          }
        : {
            name: LOST,
            message: `The agent ${lost} took the step, and gave no result. ${fate} Check what it did, then skip or restart the step.`,
            retryable: false,
          };
    return { agent: lost || agent, execution: failedExecution(error, clock.now()), address };
  }
}

const isLocal = ({ agents }: Part) => agents[0] === LOCAL_AGENT;
