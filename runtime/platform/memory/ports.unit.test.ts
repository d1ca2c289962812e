import { describePorts } from '../ports.suite.ts';
import { memoryPlatform } from './index.ts';

describePorts('the platform in memory', () => {
  const platform = memoryPlatform();
  const received = [];
  platform.queue.receiver = (body) => received.push(body);
  return { platform, receive: () => received.splice(0) };
});
