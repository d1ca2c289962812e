import type { Command } from 'commander';
import { note } from './printing.ts';
import { DEFAULT_URL } from './serve.ts';
import { interruption } from './session.ts';

export function addConnector(program: Command): void {
  program
    .command('connector')
    .description("Run Automic's apiscriptexec requests from the AMQP 1.0 broker at PACKRUN_AMQP_URL, on PACKRUN_URL")
    .requiredOption('--requests <address>', 'the queue to read')
    .requiredOption('--replies <address>', 'the queue to write')
    .option('--system <name>', 'refuse requests whose <system> is another')
    .action(async (queues: { requests: string; replies: string; system?: string }) => {
      const [{ serveAmqp }, { remoteClient }] = await Promise.all([
        import('../../automic/connector/amqp.ts'),
        import('../../client/remote.ts'),
      ]);
      const server = process.env.PACKRUN_URL || DEFAULT_URL;
      const connect = (token: string) => remoteClient(server, token);
      // A wrong URL is the operator's to hear of, and not each sender's.
      connect('');
      await serveAmqp({
        ...queues,
        url: process.env.PACKRUN_AMQP_URL?.trim() ?? '',
        connect,
        stopping: interruption(),
        onReady: () => note(`Requests from ${queues.requests} run on ${server}.`),
      });
    });
}
