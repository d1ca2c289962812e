import { buildApp } from 'fauxqs';
import { bytesOf, type HttpAnswer, type HttpRequest } from '../http.ts';
import { REGION } from '../template.ts';

/** fauxqs, which stands in for SQS and S3. It is called in this process and listens nowhere. */
export class Fauxqs {
  private readonly app = buildApp({ logger: false, defaultRegion: REGION });

  constructor() {
    // Its own parser stops at 11 MiB.
    this.app.removeContentTypeParser('*');
    this.app.addContentTypeParser('*', (_request, body, done) => {
      bytesOf(body).then((bytes) => done(null, bytes), done);
    });
  }

  async forward({ method, url, headers, body }: HttpRequest): Promise<HttpAnswer & { body: Buffer }> {
    const { expect: _, 'transfer-encoding': _encoding, ...passed } = headers;
    const response = await this.app.inject({
      method: method as 'GET',
      url: url.pathname + url.search,
      headers: { ...(body.length > 0 && { 'content-type': 'application/octet-stream' }), ...passed, host: 'localhost' },
      payload: body,
      // Otherwise every object is also decoded as text.
      payloadAsStream: true,
    });
    return { status: response.statusCode, headers: response.headers, body: await bytesOf(response.stream()) };
  }

  stop(): Promise<void> {
    return this.app.close();
  }
}
