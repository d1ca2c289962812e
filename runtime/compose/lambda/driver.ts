import { deployedEngine } from './engine.ts';
import { variable } from './environment.ts';
import { queueHandler } from './queue-handler.ts';

const { engine, invocation } = deployedEngine(variable('apiUrl'));

export const handler = queueHandler(engine, invocation);
