import { resolve } from 'node:path';
import { startVitest } from 'vitest/node';

// Runs the tests of the packs for Jira, Confluence and Codebeamer against their vendors' own API descriptions.

const [folder] = process.argv.slice(2);
if (!folder) throw new Error('Give the folder that has jira.json, confluence.json and codebeamer.json.');
process.env.PACKRUN_DESCRIPTIONS = resolve(folder);
await startVitest('test', ['packs/jira', 'packs/confluence', 'packs/codebeamer'], { run: true });
