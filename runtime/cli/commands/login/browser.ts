import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { codeOf, PackrunError } from '../../../base/errors.ts';
import { newAttempt, type Proof } from '../../../features/access/issuers/flows.ts';
import { note, printable } from '../printing.ts';

const PATIENCE_MINUTES = 10;
const OPENERS: Record<string, string[]> = { darwin: ['open'], win32: ['rundll32', 'url.dll,FileProtocolHandler'] };

type Authorize = (request: { redirectUri: string; state: string; challenge: string }) => Promise<{ url: string }>;

/** Sends the user to the provider, and takes its answer on loopback. */
export async function proofFromBrowser(port: number, authorize: Authorize): Promise<Proof> {
  const { state, verifier, challenge } = await newAttempt();
  const server = createServer((request, response) => {
    const { searchParams } = new URL(request.url ?? '', 'http://127.0.0.1');
    // Any page can make a browser call this port.
    const isOurs = searchParams.get('state') === state;
    response.writeHead(isOurs ? 200 : 400, { 'content-type': 'text/plain; charset=utf-8' });
    if (isOurs)
      response.end('You can close this tab, and go back to the terminal.', () => server.emit('back', searchParams));
    else response.end('This is not the answer to the sign-in that packrun waits for.');
  });
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((error: unknown) => {
    throw new PackrunError('invalid', `Port ${port} cannot be used (${codeOf(error)}). Give --port, or --device.`);
  });

  try {
    const redirectUri = `http://127.0.0.1:${(server.address() as AddressInfo).port}/callback`;
    const { url } = await authorize({ redirectUri, state, challenge });
    note(`Sign in at ${printable(url)}`);
    openInBrowser(url);
    const [answer] = (await once(server, 'back', { signal: AbortSignal.timeout(PATIENCE_MINUTES * 60_000) }).catch(
      () => {
        throw new PackrunError(
          'unauthorized',
          `No answer came in ${PATIENCE_MINUTES} minutes. On a remote machine, use --device.`,
        );
      },
    )) as [URLSearchParams];
    const code = answer.get('code');
    if (code) return { code, verifier, redirectUri };
    throw new PackrunError(
      'unauthorized',
      `The provider has refused: ${answer.get('error_description') ?? answer.get('error')}.`,
    );
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

function openInBrowser(url: string): void {
  if (!process.stderr.isTTY || !/^https?:\/\//.test(url)) return;
  const [program = '', ...args] = OPENERS[process.platform] ?? ['xdg-open'];
  // Without a browser, the address has been printed.
  spawn(program, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}
