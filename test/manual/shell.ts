import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { packagePath } from '../../runtime/base/locations.ts';
import { homeWithSharedBuilds, scratchFolder } from '../harness/support.ts';

/** Guards against a hang, ahead of the test's own limit, which would leave the processes behind. */
const LIMIT_MS = 110_000;

/** The account of a page's reader: a home with a data folder, a working folder, and a stand-in for /tmp. */
export class Shell {
  readonly #home = scratchFolder();
  /** Named like the copies of docs/examples, since builds are cached by a folder's name too. */
  readonly #folder = join(this.#home, 'examples');
  readonly #tmp = scratchFolder();

  constructor() {
    mkdirSync(this.#folder);
    homeWithSharedBuilds(join(this.#home, '.packrun'));
  }

  /** Keeps an example away from what else is on the machine. */
  confine(text: string): string {
    return text.replace(/(?<![\w.])\/tmp\//g, `${this.#tmp}/`).replaceAll('http://127.0.0.1:7420', '${PACKRUN_URL}');
  }

  save(name: string, text: string): void {
    writeFileSync(join(this.#folder, name), text);
  }

  /** Runs all in one bash, which must succeed, and gives what each step printed. Nothing that it starts outlives it. */
  async run(before: string[], steps: string[], after: string[]): Promise<string[]> {
    const logs = scratchFolder();
    const script = [
      'source "$ROOT/test/manual/prelude.sh"',
      'exec &>"$LOGS/before"',
      ...before,
      ...steps.flatMap((step, index) => [`OUTPUT=$LOGS/step-${index}; exec &>"$OUTPUT"`, step]),
      'exec &>"$LOGS/then"',
      ...after,
    ].join('\n');
    const bash = spawn('bash', ['-c', script], {
      cwd: this.#folder,
      env: { ...this.#environment(), LOGS: logs },
      stdio: ['ignore', 'ignore', 'inherit'],
      detached: true,
    });
    const limit = setTimeout(() => process.kill(-bash.pid!, 'SIGKILL'), LIMIT_MS);
    const [code] = await once(bash, 'exit').finally(() => clearTimeout(limit));

    const read = (name: string) => readFileSync(join(logs, name), 'utf8');
    if (code === 0) return steps.map((_, index) => read(`step-${index}`));
    const printed = readdirSync(logs).map((name) => `--- ${name}\n${read(name)}`);
    throw new Error(`The shell ${code === null ? 'did not end' : `ended with ${code}`}.\n${printed.join('')}`);
  }

  #environment(): NodeJS.ProcessEnv {
    const inherited = Object.entries(process.env).filter(([name]) => !/^(PACKRUN|npm|OTEL)_/i.test(name));
    return {
      ...Object.fromEntries(inherited),
      PATH: `${dirname(process.execPath)}${delimiter}${process.env.PATH}`,
      ROOT: packagePath(),
      HOME: this.#home,
      TMPDIR: this.#tmp,
      NO_COLOR: '1',
      npm_config_offline: 'true',
      npm_config_update_notifier: 'false',
    };
  }
}
