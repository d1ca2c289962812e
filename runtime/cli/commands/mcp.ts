import type { Command } from 'commander';
import { PackrunError } from '../../base/errors.ts';
import type { OperationClient } from '../../client/operations.ts';
import type { Run } from '../../features/runs/client.ts';
import { withSession, type Session } from './session.ts';

export function addMcp(program: Command): void {
  program
    .command('mcp')
    .description('Offer actions and workflows as tools to an AI agent, by MCP over standard input and output')
    .action(() => {
      if (process.env.PACKRUN_TOKEN && !process.env.PACKRUN_URL) {
        const remedy = 'Set PACKRUN_URL or, to give the agent all rights to the data folder, unset the token.';
        throw new PackrunError('invalid', `PACKRUN_TOKEN limits an agent only on a server. ${remedy}`);
      }
      return withSession('driving', async (session) => {
        // A wrong URL or token is told now, and not as an empty list of tools.
        await session.client.whoAmI();
        const { serveOverStdio } = await import('../../mcp/stdio.ts');
        await serveOverStdio(attending(session), session.interrupted);
      });
    });
}

/** On a data folder, this process drives the runs that it has started or been asked about. */
function attending(session: Session): OperationClient {
  const { client } = session;
  const attended = new Set<string>();
  function attend(run: Run): Run {
    if (!run.endedAt && !attended.has(run.runId)) session.attend(run.runId);
    attended[run.endedAt ? 'delete' : 'add'](run.runId);
    return run;
  }
  return {
    ...client,
    start: (...args) => client.start(...args).then(attend),
    getRun: (...args) => client.getRun(...args).then(attend),
  };
}
