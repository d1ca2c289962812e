import { join } from 'node:path';
import { InvalidArgumentError, type Command } from 'commander';
import { AGENT_NAME } from '../../../agent/protocol.ts';
import { PackrunError } from '../../../base/errors.ts';
import { homeFolder } from '../../../base/locations.ts';
import { LOCAL_AGENT } from '../../../commands/agents.ts';
import { wholeNumber } from '../arguments.ts';
import { note, printable } from '../printing.ts';
import { interruption } from '../session.ts';

interface Options {
  name: string;
  node?: string;
  capability?: string[];
  group?: string[];
  slots: number;
}

function word(text: string): string {
  if (AGENT_NAME.test(text)) return text;
  throw new InvalidArgumentError('Give up to 80 letters, digits and "_.-".');
}

const words = (text: string, earlier: string[] = []) => [...earlier, word(text)];

export function addAgent(program: Command): void {
  program
    .command('agent')
    .description('Run jobs and actions on this machine for the server of PACKRUN_URL')
    .requiredOption('--name <name>', 'unique in the namespace', word)
    .option('--capability <name...>', 'what this machine can do', words)
    .option('--group <name...>', 'the groups that it belongs to', words)
    .option('--node <name>', 'default: the host name', word)
    .option('--slots <count>', 'how many steps it carries out at once', wholeNumber(1, 1000), 32)
    .action(runAgent);
}

async function runAgent({ name, node, capability: capabilities, group: groups, slots }: Options): Promise<void> {
  const [url = '', token = ''] = [process.env.PACKRUN_URL?.trim(), process.env.PACKRUN_TOKEN?.trim()];
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url) || !/^[!-~]+$/.test(token)) {
    const remedy = 'Make the token with "packrun tokens create --role agent".';
    throw new PackrunError(
      'invalid',
      `An agent needs its server's URL in PACKRUN_URL, and a token in PACKRUN_TOKEN. ${remedy}`,
    );
  }
  if (name.toLowerCase() === LOCAL_AGENT) {
    throw new PackrunError('invalid', `"${LOCAL_AGENT}" is the name of the embedded runtime. Give the agent another.`);
  }
  // No job or action is to inherit it.
  delete process.env.PACKRUN_TOKEN;

  const [{ Agent }, { factsOf }] = await Promise.all([
    import('../../../agent/agent.ts'),
    import('../../../agent/facts.ts'),
  ]);
  const folder = join(homeFolder(), 'agents', name.toLowerCase());
  const facts = factsOf({ node, capabilities, groups });
  try {
    await new Agent({ url, token, name, facts, slots, folder, say: (line) => note(printable(line)) }).run(
      interruption(),
    );
  } catch (error) {
    if (!(error instanceof PackrunError && ['unauthorized', 'forbidden'].includes(error.code))) throw error;
    const message = `The agent ${name} stops. ${error.message} Jobs that are running go on, and their results are delivered at its next start.`;
    throw new PackrunError('invalid', message);
  }
}
