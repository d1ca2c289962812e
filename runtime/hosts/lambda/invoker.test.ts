import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { Invoker } from './invoker.ts';

async function invokeAnsweredWith(status, name) {
  const lambda = createServer((_, response) =>
    response.writeHead(status, { 'x-amzn-errortype': name, connection: 'close' }).end('{"message":"No."}'),
  );
  await once(lambda.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void lambda.close());
  const invoker = new Invoker({ endpoint: `http://127.0.0.1:${lambda.address().port}` });
  return invoker.invoke({ FunctionName: 'pack' }, new AbortController().signal);
}

test.each([
  [429, 'TooManyRequestsException', true],
  [409, 'ResourceConflictException', true],
  [404, 'ResourceNotFoundException', false],
  [502, 'InvalidSubnetIDException', false],
  [502, 'KMSDisabledException', false],
])('%i %s is a refusal, and passes: %s', async (status, name, passing) => {
  expect(await invokeAnsweredWith(status, name)).toMatchObject({ refusal: { name, passing } });
});

test("after a fault of Lambda's own, it is unknown whether the function started", async () => {
  await expect(invokeAnsweredWith(500, 'ServiceException')).rejects.toMatchObject({ name: 'ServiceException' });
});
