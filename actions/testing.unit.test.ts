import { existsSync } from 'node:fs';
import { IsNotEmpty, IsOptional, Max, Min } from 'class-validator';
import { expect, test } from 'vitest';
import {
  Action,
  ActionError,
  ActionInputParam,
  ActionOutputParam,
  BaseAction,
  PreDestroy,
  Service,
  SimpleServiceProvider,
} from './index.ts';
import { testAction } from './testing.ts';

class Sold extends ActionError {}

@Action()
class Reserve extends BaseAction {
  @ActionInputParam({ required: true }) day!: Date;
  @ActionInputParam() @Min(1) seats = 1;
  @ActionOutputParam() @Max(100) price?: number;
  @ActionOutputParam() folder?: string;
  @Service() desk!: { book(day: Date): number; cancel(price?: number): void };

  run() {
    this.context.signal.throwIfAborted();
    this.folder = this.context.temporaryFolder;
    this.context.progress(2);
    this.price = this.desk.book(this.day) * this.seats;
  }

  rollback() {
    this.desk.cancel(this.price);
  }

  @PreDestroy() close() {
    this.logger.info(`attempt ${this.context.attempt}`);
  }
}

const input = { day: new Date('2024-05-07'), seats: 2 };
const services = { desk: { book: (day) => day.getUTCDate() } };

test('an action runs with typed inputs and fake services', async () => {
  const result = await testAction(Reserve, { input, services, attempt: 3 });
  expect(result).toMatchObject({
    output: { price: 14 },
    log: [{ level: 'info', text: 'attempt 3' }],
    progress: [{ fraction: 1 }],
  });
  expect(existsSync(result.output.folder)).toBe(false);
});

test('its result can be rolled back', async () => {
  const cancelled = [];
  const desk = { ...services.desk, cancel: (price) => cancelled.push(price) };
  await (await testAction(Reserve, { input, services: { desk } })).rollback();
  expect(cancelled).toEqual([14]);
});

test.each([
  [{ input: { seats: 0, price: 1 } }, 'Packrun.InvalidInput', /"price" is not an input.*"day" is required.*"seats"/],
  [{ input }, 'Packrun.MissingService', /desk/],
  [{ input: { ...input, seats: 50 }, services }, 'Packrun.InvalidOutput', /"price" must not be greater than 100/],
  [{ input, services, signal: AbortSignal.abort() }, 'AbortError', /aborted/],
])('it is refused as it would be in a run', async (options, name, message) => {
  await expect(testAction(Reserve, options)).rejects.toMatchObject({ name, message: expect.stringMatching(message) });
});

test('an absent input fails only a validator that asks for its presence', async () => {
  class Note extends BaseAction {
    @ActionInputParam() @IsNotEmpty() text?: string;
    @ActionInputParam() @IsNotEmpty() @IsOptional() title?: string;
    @ActionInputParam() @Min(1) size?: number;
    run() {}
  }
  await expect(testAction(Note)).rejects.toThrow(/^Note did not run\. "text" is required\.$/);
});

test("the action's own error is thrown as it is", async () => {
  const book = () => {
    throw new Sold('Sold out.');
  };
  await expect(testAction(Reserve, { input, services: { desk: { book } } })).rejects.toBeInstanceOf(Sold);
  expect(new ActionError('Other.')).not.toBeInstanceOf(Sold);
});

test('the simple provider finds by class, by name and by id, and lists what it holds', () => {
  const provider = new SimpleServiceProvider();
  provider.put(Map, 'replaced');
  provider.put('Map', 'plain');
  provider.put(Map, 'named', 'second');
  provider.put(Set, 'only', 'some');
  expect([provider.find(Map), provider.find('Map', 'second'), provider.find(Map, 'third'), provider.find(Set)]).toEqual(
    ['plain', 'named', undefined, 'only'],
  );
  expect(provider.list()).toHaveLength(3);
});
