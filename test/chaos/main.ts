import { Command } from 'commander';
import { scratchFolder } from '../harness/support.ts';
import { cloudChaos } from './cloud.ts';
import { clusterChaos } from './cluster.ts';
import { embeddedChaos } from './embedded.ts';

const whole = (text: string) => Number.parseInt(text, 10);
const { embedded, postgres, cloud } = new Command('npm run chaos --')
  .description('Kills and hinders real processes in mid-run, and counts the damage')
  .option('--embedded <runs>', 'runs on two servers that share a data folder', whole, 5000)
  .option('--postgres <runs>', 'runs of slow steps on three servers that share PostgreSQL', whole, 5000)
  .option('--cloud <runs>', 'runs in the offline cloud', whole, 500)
  .parse()
  .opts<{ embedded: number; postgres: number; cloud: number }>();

process.env.PACKRUN_HOME = scratchFolder();
const counted = (counts: object) => Object.entries(counts).map(([what, count]) => `${count} ${what}`);
for (const [title, chaos, size] of [
  ['Embedded', embeddedChaos, embedded],
  ['PostgreSQL', clusterChaos, postgres],
  ['Offline cloud', cloudChaos, cloud],
] as const) {
  if (size === 0) continue;
  const { runs, kills, faults, damage, takeoversMs = [] } = await chaos(size);
  console.log(`${title}: ${counted({ runs, SIGKILLs: kills, ...faults }).join(', ')}. ${counted(damage).join(', ')}.`);
  const sorted = takeoversMs.map(Math.round).sort((a, b) => a - b);
  if (sorted.length > 0)
    console.log(
      `  ${sorted.length} steps were taken over: after ${sorted[sorted.length >> 1]} ms in the median, and ${sorted.at(-1)} ms at most.`,
    );
  if (kills === 0 || Object.values(damage).some((count) => count > 0)) process.exitCode = 1;
}
