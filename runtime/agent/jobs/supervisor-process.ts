import { messageOf } from '../../base/errors.ts';
import { JOB_NOT_STARTED } from '../../commands/agents.ts';
import { Job } from './job.ts';
import { Spool, type JobEnd } from './spool.ts';
import type { SupervisorOrder } from './supervisor.ts';

// The process that is the parent of an agent's jobs. It ends when the agent has gone and its last job is over.

const RETRY_MS = 1000;

async function keep({ folder, spec, mark }: SupervisorOrder): Promise<void> {
  const spool = new Spool(folder);
  const tell = () => {
    if (process.connected) process.send?.(folder, () => undefined);
  };
  const record = (end: JobEnd) => {
    try {
      spool.write('end', end);
      tell();
    } catch {
      // The disk may be full. A job whose folder has gone is no longer wanted.
      if (spool.read('errand')) setTimeout(record, RETRY_MS, end);
    }
  };
  try {
    record(await new Job(spec, spool, mark, tell).run());
  } catch (cause) {
    const error = { name: JOB_NOT_STARTED, message: `The job did not start. ${messageOf(cause)}` };
    record({ startedAt: Date.now(), ms: 0, error, variables: {}, lines: 0 });
  }
}

process.on('message', (order: SupervisorOrder) => void keep(order));
