import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { startServer } from '../../../test/harness/back-ends.ts';
import { freePort } from '../../../test/harness/packs.ts';
import { newMasterKey } from '../../../test/harness/postgres.ts';
import { cli, scratchFolder } from '../../../test/harness/support.ts';

/** The bundled libraries of the modules that a process imports. The bundler names the source of each piece. */
async function librariesOf(run) {
  const folder = scratchFolder({
    'register.mjs': "import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);",
    'hooks.mjs': `import { appendFileSync } from 'node:fs';
      export const load = (url, context, next) => (appendFileSync(new URL('loaded', import.meta.url), url + '\\n'), next(url));`,
  });
  await run({ NODE_OPTIONS: `--import ${pathToFileURL(join(folder, 'register.mjs')).href}` });
  const files = readFileSync(join(folder, 'loaded'), 'utf8').match(/^file:.*/gm);
  return files.flatMap(
    (url) => readFileSync(fileURLToPath(url), 'utf8').match(/(?<=^\/\/ node_modules\/)[^/]+/gm) ?? [],
  );
}

test('a server on a data folder loads no pg, and one on PostgreSQL no AWS SDK', async () => {
  const onFolder = await librariesOf(async (env) => (await startServer({ env })).stop());
  expect(onFolder).toContain('hono');
  expect(onFolder.filter((name) => /^(pg|@aws-sdk)/.test(name))).toEqual([]);

  const database = {
    PACKRUN_DATABASE_URL: `postgres://nobody@127.0.0.1:${await freePort()}/none`,
    PACKRUN_MASTER_KEY: newMasterKey(),
  };
  const onPostgres = await librariesOf((env) => cli(['serve', '--port', '0'], { env: { ...env, ...database } }));
  expect([onPostgres.includes('pg'), onPostgres.includes('@aws-sdk')]).toEqual([true, false]);
});
