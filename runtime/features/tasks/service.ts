import { PackrunError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { Receipt } from '../../driver/controls.ts';
import { MASK, hasPasswords, replacePasswords } from '../../packs/inputs.ts';
import { addressIn, type Scope } from '../common/run-lookup.ts';
import { receiptFor, unlessRepeated } from '../runs/receipts.ts';
import { checkAnswer } from './answers.ts';
import type { ListedTask, Task, TaskLink, TaskQuery, TasksClient } from './client.ts';
import type { Answer } from './handlers.ts';
import { Inbox, commandOf, noSuchTask, type StoredTask } from './inbox.ts';
import { createLink } from './links.ts';
import { NO_FIELDS, OF_PROMPT, formOf, presentTask, taskOfPrompt } from './presentation.ts';
import { closedBecause, isAdmin, objectionTo } from './rights.ts';

interface AnswerOptions {
  idempotencyKey?: string;
  /** The name on the link that the caller has made. */
  holder?: string;
}

/** One inbox for the human tasks of packs, the dialogs of scripts and the prompts of jobs. */
export class Tasks implements TasksClient {
  private readonly inbox: Inbox;

  constructor(private readonly scope: Scope) {
    this.inbox = new Inbox(scope);
  }

  async list({ runId, mine, cursor: after, limit = 100 }: TaskQuery = {}) {
    const prefix = runId === undefined ? '' : addressIn(this.scope, runId).runId;
    if (after !== undefined && !/^[\w.-]{1,120}$/.test(after)) {
      throw new PackrunError('invalid', `"${after}" is not a cursor. Pass on the one that a page gave.`);
    }
    const [{ tasks, cursor }, prompts] = await Promise.all([
      this.inbox.page(prefix, after, limit),
      after === undefined ? this.prompts() : [],
    ]);
    const listed = prompts.map(({ shown: _shown, fields: _fields, ...task }) => task);
    const items = [...listed.filter((task) => task.runId.startsWith(prefix)), ...tasks.map(presentTask)];
    return { items: mine ? items.filter((task) => !objectionTo(this.scope.caller, task)) : items, cursor };
  }

  async get(id: string): Promise<Task> {
    return (await this.withPage(id)).task;
  }

  /** With the page that its pack has for it, if any. */
  async withPage(id: string): Promise<{ task: Task; page?: string }> {
    if (id.endsWith(OF_PROMPT)) {
      const task = (await this.prompts()).find((prompt) => prompt.id === id);
      if (task) return { task };
    }
    const stored = await this.stored(id);
    const [task, content] = [presentTask(stored), await this.inbox.contentOf(stored)];
    if (!content || 'form' in content) {
      const { description, output: fields = NO_FIELDS } = content?.form ?? {};
      return { task: { ...task, description, shown: [], fields } };
    }
    const { action } = (await this.scope.plans.action(this.scope.namespace, content.plan, content.action))!;
    return { task: { ...task, ...formOf(action, content.input) }, page: action.human?.page };
  }

  async answer(id: string, given: JsonObject, options: AnswerOptions = {}): Promise<ListedTask> {
    const { shown: _shown, description: _description, fields, ...task } = await this.get(id);
    const open = [this.scope.caller.user, replacePasswords(fields, given, () => MASK)];
    const receipt = receiptFor(`task ${id}`, options.idempotencyKey, open);
    try {
      return await this.record(task, fields, given, options.holder, receipt);
    } catch (error) {
      await unlessRepeated(this.scope, task.runId, receipt, error);
      return presentTask(await this.stored(id));
    }
  }

  private async record(
    task: ListedTask,
    fields: Task['fields'],
    given: JsonObject,
    holder?: string,
    receipt?: Receipt,
  ): Promise<ListedTask> {
    const { namespace, caller, driver, sealer } = this.scope;
    const { id } = task;
    this.admit(task, holder);
    const by =
      holder === undefined || holder === caller.user ? caller.user : `${holder} (by a link from ${caller.user})`;
    const at = new Date(driver.context.clock.now()).toISOString();
    let values = checkAnswer(fields, given);
    if (id.endsWith(OF_PROMPT)) {
      const reply = values.eof
        ? {}
        : { text: typeof values.text === 'string' ? values.text : '', secret: values.secret === true };
      await this.scope.exchange.prompts.answer(namespace, id.slice(0, -OF_PROMPT.length), reply);
      return { ...task, status: 'answered', answeredBy: by, closedAt: at };
    }

    if (hasPasswords(fields))
      values = replacePasswords(fields, values, await sealer.sealerFor(namespace)) as JsonObject;
    const answer: Answer = { by, at, values };
    const stored = await this.stored(id);
    try {
      const control = { type: 'answer', id: commandOf(task), answer, by } as const;
      if (!(await driver.control({ namespace, runId: task.runId }, control, receipt))) throw noSuchTask(id);
    } catch (error) {
      const latest = error instanceof PackrunError && error.code === 'conflict' ? await this.stored(id) : stored;
      throw latest.status === 'open' ? error : new PackrunError('conflict', closedBecause(latest));
    }
    // The run does this too, but perhaps not soon.
    return presentTask(await this.inbox.close(stored, 'answered', answer));
  }

  claim(id: string): Promise<ListedTask> {
    return this.changeClaim(id, (task) => {
      this.admit(task);
      return this.scope.caller.user;
    });
  }

  release(id: string): Promise<ListedTask> {
    const { caller } = this.scope;
    return this.changeClaim(id, (task) => {
      this.admit(isAdmin(caller) ? { ...task, claimedBy: undefined, excluded: undefined } : task);
      return undefined;
    });
  }

  async link(id: string, options: { for?: string; expiresIn?: string } = {}): Promise<TaskLink> {
    this.admit(await this.get(id), options.for);
    return createLink(this.scope, id, options);
  }

  private admit(task: ListedTask, holder?: string): void {
    if (task.status !== 'open') throw new PackrunError('conflict', closedBecause(task));
    const { caller } = this.scope;
    const isExcluded = holder !== undefined && holder === task.excluded;
    const objection = objectionTo(isExcluded ? { ...caller, user: holder } : caller, task);
    if (objection) throw new PackrunError('forbidden', objection);
  }

  private async changeClaim(id: string, claimant: (task: ListedTask) => string | undefined): Promise<ListedTask> {
    if (id.endsWith(OF_PROMPT)) throw new PackrunError('conflict', "A job's prompt cannot be claimed. Just answer it.");
    await this.stored(id);
    return presentTask(await this.inbox.change(id, (task) => ({ ...task!, claimedBy: claimant(task!) })));
  }

  private async stored(id: string): Promise<StoredTask> {
    const task = await this.inbox.find(id);
    if (task) return task;
    throw noSuchTask(id);
  }

  private async prompts(): Promise<Task[]> {
    return (await this.scope.exchange.prompts.list(this.scope.namespace)).map(taskOfPrompt);
  }
}
