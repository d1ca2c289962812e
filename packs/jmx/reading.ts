import { setTimeout as delay } from 'node:timers/promises';
import { Min } from 'class-validator';
import { Action, ActionError, ActionInputParam, ActionOutputParam, type Integer, type Json } from 'packrun';
import { JmxAction, refusal, textOf } from './jmx-action.ts';

const DELEGATE = 'JMImplementation:type=MBeanServerDelegate';

/** Prints the id of the MBean server. */
@Action({ name: 'JMX_GET_AGENT', title: 'Identify the MBean server', group: 'JMX' })
export class JmxGetAgent extends JmxAction {
  /** It makes no difference, since Jolokia shows all servers of a JVM as one. */
  @ActionInputParam() all: 'YES' | 'NO' = 'NO';
  @ActionOutputParam({ required: true }) id!: string;

  async run() {
    this.id = await this.ask<string>({ type: 'read', mbean: DELEGATE, attribute: 'MBeanServerId' });
    this.logger.info(this.id);
  }
}

/** Reads one attribute of an MBean or all, and prints each as `name=value`. */
@Action({ name: 'JMX_GET_ATTRIBUTE', title: 'Read attributes', group: 'JMX' })
export class JmxGetAttribute extends JmxAction {
  @ActionInputParam({ required: true }) mbean!: string;
  @ActionInputParam() attribute?: string;
  /** Without `attribute`, an object of all. */
  @ActionOutputParam() value?: Json;

  async run() {
    const { mbean, attribute } = this;
    this.value = await this.ask({ type: 'read', mbean, attribute: attribute || undefined });
    const values = attribute ? { [attribute]: this.value } : (this.value as Record<string, Json>);
    for (const name of Object.keys(values).sort()) this.logger.info(`${name}=${textOf(values[name]!)}`);
  }
}

/** Prints an MBean's description, attributes and operations. */
@Action({ name: 'JMX_GET_INFO', title: 'Describe an MBean', group: 'JMX' })
export class JmxGetInfo extends JmxAction {
  @ActionInputParam({ required: true }) mbean!: string;
  /** Prints only the description. */
  @ActionInputParam() shortInfo: 'YES' | 'NO' = 'NO';
  @ActionOutputParam({ required: true }) description!: string;
  @ActionOutputParam({ required: true }) attributes!: { name: string; type: string; writable: boolean }[];
  /** Each as `type name(type,type)`. */
  @ActionOutputParam({ required: true }) operations!: string[];

  async run() {
    const { desc = '', attr = {}, op = {} } = await this.describe(this.mbean);
    this.description = desc;
    this.attributes = Object.entries(attr).map(([name, { type, rw }]) => ({ name, type, writable: rw }));
    this.operations = Object.entries(op).flatMap(([name, overloads]) =>
      [overloads].flat().map(({ args, ret }) => `${ret} ${name}(${args.map(({ type }) => type).join()})`),
    );
    const details = [...this.attributes.map(({ name, type }) => `${type} ${name}`), ...this.operations];
    for (const line of [desc, ...(this.shortInfo === 'YES' ? [] : details)]) this.logger.info(line);
  }
}

/** Prints the names of the MBeans that fit a pattern. */
@Action({ name: 'JMX_QUERY_NAMES', title: 'Find MBeans', group: 'JMX' })
export class JmxQueryNames extends JmxAction {
  @ActionInputParam() name = '*:*';
  /** `ABORT` fails the step if there is none. */
  @ActionInputParam() notFound: 'IGNORE' | 'ABORT' = 'IGNORE';
  @ActionInputParam() @Min(1) maxRows?: Integer;
  @ActionOutputParam({ required: true }) names!: string[];

  async run() {
    this.names = (await this.search(this.name)).slice(0, this.maxRows);
    if (this.names.length === 0 && this.notFound === 'ABORT') throw refusal('NotFound', `No MBean fits ${this.name}.`);
    for (const name of this.names) this.logger.info(name);
  }
}

/** Waits until an MBean is registered or unregistered. Jolokia 1 passes on no notifications, so it compares lists. */
@Action({ name: 'JMX_WAIT_FOR_NOTIFICATION', title: 'Wait for an MBean to come or go', group: 'JMX' })
export class JmxWaitForNotification extends JmxAction {
  /** Only `JMImplementation:type=MBeanServerDelegate` is supported. */
  @ActionInputParam({ required: true }) mbean!: string;
  /** The types to wait for, or how they begin. */
  @ActionInputParam() enable: string[] = ['JMX.mbean'];
  /** `NONE`, or a pattern for the name of the MBean that comes or goes. */
  @ActionInputParam() filter = 'NONE';
  @ActionInputParam() @Min(0) waitSeconds = 600;
  @ActionInputParam() @Min(0.01) intervalSeconds = 1;
  @ActionOutputParam({ required: true }) type!: string;
  @ActionOutputParam({ required: true }) name!: string;

  async run() {
    if (this.mbean.toLowerCase() !== DELEGATE.toLowerCase()) {
      throw refusal('Unsupported', `Through Jolokia, only the notifications of ${DELEGATE} can be waited for.`);
    }
    const pattern = this.filter.toUpperCase() === 'NONE' ? '*:*' : this.filter;
    const deadline = performance.now() + this.waitSeconds * 1000;
    let before = await this.search(pattern);
    while (performance.now() < deadline) {
      this.context.heartbeat();
      await delay(this.intervalSeconds * 1000, undefined, { signal: this.context.signal });
      const now = await this.search(pattern);
      const changes = [
        ...changed(now, before, 'JMX.mbean.registered'),
        ...changed(before, now, 'JMX.mbean.unregistered'),
      ];
      const found = changes.find(({ type }) => this.enable.some((prefix) => type.startsWith(prefix)));
      if (found) {
        ({ type: this.type, name: this.name } = found);
        return this.logger.info(`${found.type} ${found.name}`);
      }
      before = now;
    }
    throw new ActionError(`No notification came in ${this.waitSeconds} s.`, { name: 'Jmx.Timeout' });
  }
}

function changed(names: string[], others: string[], type: string) {
  const known = new Set(others);
  return names.filter((name) => !known.has(name)).map((name) => ({ type, name }));
}
