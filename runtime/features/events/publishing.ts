import { randomUUID } from 'node:crypto';
import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { wildcardMatcher } from '../../base/wildcards.ts';
import { EVENT_PUBLISH } from '../../commands/agents.ts';
import { INVALID } from '../../commands/objects.ts';
import type { Handler } from '../../driver/handler.ts';
import type { Scope } from '../common/run-lookup.ts';
import { EVENT, fire, type EventSpec } from './event.ts';

export interface Published {
  runIds: string[];
  /** The subscribers that could not be started, and why. They hold up neither the publisher nor the others. */
  refused?: { event: string; message: string }[];
}

export interface Events {
  /** Starts what has subscribed to the topic. A second call with the same key starts nothing more. */
  publish(topic: string, payload?: Json, options?: { idempotencyKey?: string }): Promise<Published>;
}

export async function publish(
  scope: Scope,
  request: Json | undefined,
  occurrence: string,
  depth?: number,
): Promise<Published> {
  const { REQUESTS, parseRequest } = await import('../agents/requests.ts');
  const { topic, payload = null } = parseRequest(REQUESTS.publish, request, EVENT_PUBLISH);
  return notify(scope, { topic, payload }, occurrence, depth);
}

/** For a topic of packrun's own, which needs no check. */
export async function notify(
  scope: Scope,
  { topic, payload }: { topic: string; payload: Json },
  occurrence: string,
  depth?: number,
): Promise<Published> {
  const published: Published = { runIds: [] };
  for (const event of await scope.declared.list<EventSpec>(EVENT)) {
    if (event.topic === undefined || !wildcardMatcher(event.topic)(topic)) continue;
    try {
      published.runIds.push(await fire(scope, event, { topic, payload }, occurrence, depth));
    } catch (error) {
      if (!(error instanceof PackrunError) || error.code === 'unavailable') throw error;
      (published.refused ??= []).push({ event: event.name, message: error.message });
    }
  }
  return published;
}

export function eventsOf(scope: Scope): Events {
  return {
    publish: (topic, payload = null, { idempotencyKey = randomUUID() } = {}) =>
      publish(scope, { topic, payload }, `key ${idempotencyKey}`),
  };
}

export function publishHandler(scopeOf: (namespace: string) => Scope): Handler {
  return {
    name: EVENT_PUBLISH,
    async handle({ namespace, runId, id, depth, command }) {
      try {
        const published = await publish(scopeOf(namespace), command.input, `step ${runId} ${id}`, depth + 1);
        const log = published.refused?.map(({ event, message }) => `The event "${event}" started nothing. ${message}`);
        return { result: { output: { ...published } }, log };
      } catch (error) {
        if (!(error instanceof PackrunError && error.code === 'invalid')) throw error;
        return { result: { error: { name: INVALID, message: error.message, retryable: false } } };
      }
    },
  };
}
