import type { RowAddress, RowQuery, RowWrite, RunVariableWrite } from '../../commands/variables.ts';
import type { Handler } from '../../driver/handler.ts';
import type { ContextOf } from '../common/context.ts';
import { commandsOf, idOf } from '../common/handlers.ts';
import { readRun } from '../common/run-lookup.ts';
import type { VariablesContext } from './context.ts';
import { RunVariables } from './run-variables.ts';
import { Variables } from './variables.ts';

const variablesIn = ({ ledger, declared }: VariablesContext) => new Variables(ledger, declared);

const row = { name: 'string', key: 'string?' } as const;

export function variableHandlers(contextOf: ContextOf<VariablesContext>): Handler[] {
  const command = commandsOf(contextOf);
  return [
    command<RowAddress>('variable.get', row, (context, input) => variablesIn(context).get(input)),
    command<RowWrite>(
      'variable.put',
      { ...row, value: 'any', column: 'number?', expected: 'any?' },
      (context, input, from) => variablesIn(context).put(input, idOf(from)),
    ),
    command<RowAddress>('variable.increment', { ...row, by: 'number?' }, (context, input, from) =>
      variablesIn(context).increment(input, idOf(from)),
    ),
    command<RowAddress>('variable.delete', { ...row, all: 'boolean?' }, (context, input, from) =>
      variablesIn(context).delete(input, idOf(from)),
    ),
    command<RowQuery>(
      'variable.list',
      { name: 'string', prefix: 'string?', cursor: 'string?', limit: 'number?' },
      (context, input) => variablesIn(context).list(input),
    ),
    command<{ runId?: string; own?: boolean }>(
      'run-variables.get',
      { runId: 'string?', own: 'boolean?' },
      async (context, { runId, own }, from) => {
        if (runId !== undefined) await readRun(context, runId);
        return new RunVariables(context).get(runId ?? from.runId, own);
      },
    ),
    command<RunVariableWrite>('run-variables.set', { values: 'object', to: 'string?' }, (context, input, from) =>
      new RunVariables(context).set(from.runId, input, idOf(from)),
    ),
  ];
}
