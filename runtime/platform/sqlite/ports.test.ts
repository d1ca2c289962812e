import { scratchFolder } from '../../../test/harness/support.ts';
import { describePorts } from '../ports.suite.ts';
import { openEmbeddedPlatform } from './index.ts';

describePorts('the embedded platform', async () => {
  const platform = await openEmbeddedPlatform(scratchFolder());
  return {
    platform,
    async receive() {
      const messages = await platform.queue.visible(10);
      await Promise.all(messages.map((message) => platform.queue.acknowledge(message)));
      return messages.map(({ body }) => body);
    },
    close: () => platform.close(),
  };
});
