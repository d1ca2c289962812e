import { setTimeout as delay } from 'node:timers/promises';
import { ActionError, ActionInputParam, BaseAction } from 'packrun';
import { HttpClient, path } from 'packrun/http';

export const failure = (name: string, message: string) => new ActionError(message, { name: `Jenkins.${name}` });

export abstract class JenkinsAction extends BaseAction {
  @ActionInputParam({ required: true }) baseUrl!: string;
  @ActionInputParam() username?: string;
  /** The user's API token. Unlike a password, it needs no crumb. */
  @ActionInputParam({ password: true }) token?: string;
  /** With its folders, as `shop/deploy`. */
  @ActionInputParam({ required: true }) job!: string;
  @ActionInputParam() timeoutSeconds = 60;

  protected get client(): HttpClient {
    const { baseUrl, username, token, timeoutSeconds } = this;
    return new HttpClient(this.context, { baseUrl, credentials: { username, token }, timeoutSeconds });
  }

  protected get jobPath(): string {
    return path`/${this.job.split('/').flatMap((name) => ['job', name])}`;
  }

  /** Asks until there is an answer: soon at first, and then every ten seconds. */
  protected async poll<T>(seconds: number, what: string, ask: () => Promise<T | undefined>): Promise<T> {
    const deadline = performance.now() + seconds * 1000;
    for (let pauseMs = 100; ; pauseMs = Math.min(pauseMs * 2, 10_000)) {
      const answer = await ask();
      if (answer !== undefined) return answer;
      if (performance.now() >= deadline) throw failure('Timeout', `After ${seconds} s, ${what}. It was not stopped.`);
      this.context.heartbeat();
      await delay(Math.min(pauseMs, deadline - performance.now()), undefined, { signal: this.context.signal });
    }
  }
}
