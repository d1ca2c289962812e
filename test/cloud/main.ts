import { messageOf } from '../../runtime/base/errors.ts';
import { shippedPacks } from '../../runtime/packs/local.ts';
import { startCloud } from './cloud.ts';

// npm run cloud [-- PACK...]

const cloud = await startCloud({
  stack: { packs: process.argv.slice(2), shippedPacks: shippedPacks().map(({ manifest }) => manifest.name) },
  onLog: (name, text) => process.stderr.write(`${name}: ${text}`),
}).catch(fail);
console.log(`export PACKRUN_URL=${cloud.url}\nexport PACKRUN_TOKEN=${cloud.token}`);
console.error('The offline cloud is running. Its data is gone when you stop it with Ctrl+C.');

for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => void cloud.stop().then(() => process.exit(), fail));

function fail(error: unknown): never {
  console.error(messageOf(error));
  process.exit(1);
}
