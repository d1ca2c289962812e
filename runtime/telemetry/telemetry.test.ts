import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { PROBE_PACK, sequence, task } from '../../test/cloud/workloads.ts';
import { BACK_ENDS, startBackEnd } from '../../test/harness/back-ends.ts';
import { eventually } from '../../test/harness/support.ts';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const UNSAMPLED = '5bf92f3577b34da6a3ce929d0e0e4736';
const CALLER = '00f067aa0ba902b7';

describe.each(BACK_ENDS)('%s', (kind) => {
  const spans = [];
  const collector = createServer((request, response) => {
    void json(request).then(({ resourceSpans }) => {
      spans.push(...resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans)));
      response.end('{}');
    });
  });
  let backEnd;
  let run;
  const call = (path, init = {}) =>
    fetch(backEnd.url + path, { ...init, headers: { authorization: `Bearer ${backEnd.token}`, ...init.headers } });
  const logged = () =>
    (backEnd.cloud?.log ?? backEnd.server.output.stderr + (backEnd.peer?.output.stderr ?? ''))
      .split('\n')
      .flatMap((line) => (/^\{.*\}$/.test(line) ? JSON.parse(line) : []));

  beforeAll(async () => {
    await once(collector.listen(0, '127.0.0.1'), 'listening');
    const otlpEndpoint = `http://127.0.0.1:${collector.address().port}`;
    backEnd = await startBackEnd(kind, {
      packs: [PROBE_PACK],
      props: { otlpEndpoint },
      env: { OTEL_EXPORTER_OTLP_ENDPOINT: otlpEndpoint, OTEL_BSP_SCHEDULE_DELAY: '50', PACKRUN_LOG: 'json' },
    });
    const Catch = [{ ErrorEquals: ['States.ALL'], Next: 'Step2', ResultPath: null }];
    const workflows = {
      outer: sequence(task('Refuse', { Catch }), { Type: 'Task', Resource: 'packrun:run:inner' }),
      inner: sequence(task('Traced')),
    };
    await backEnd.client.install({
      definitions: Object.entries(workflows).map(([name, body]) => ({
        file: `${name}.asl.json`,
        text: JSON.stringify(body),
      })),
    });
    const start = async (target, traceparent) => {
      const { runId } = await (
        await call('v1/runs', { method: 'POST', body: JSON.stringify({ target }), headers: { traceparent } })
      ).json();
      return backEnd.client.getRun(runId, { waitSeconds: 100 });
    };
    await start('inner', `00-${UNSAMPLED}-${CALLER}-00`);
    run = await start('outer', `00-${TRACE}-${CALLER}-01`);
  });
  afterAll(async () => {
    await backEnd?.stop();
    collector.close();
  });

  test("one trace leads from the caller's request through a child into the action", async () => {
    const ours = () => spans.filter(({ traceId }) => traceId === TRACE);
    await eventually(() => ours().length >= 5);
    const pathOf = (id) => {
      const span = ours().find(({ spanId }) => spanId === id);
      return span ? [...pathOf(span.parentSpanId), span.name] : [id];
    };
    const [, traceId, spanId] = run.output.traceparent.split('-');
    expect([traceId, ...pathOf(spanId)]).toEqual([TRACE, CALLER, 'POST /v1/runs', 'outer', 'inner', 'Step1']);
    const [failed, ...others] = ours().filter(({ status }) => status.code === 2);
    expect([pathOf(failed.spanId).slice(2), others]).toEqual([['outer', 'Step1'], []]);
    expect(failed.attributes).toContainEqual({ key: 'error.type', value: { stringValue: 'OutOfStock' } });
    expect(spans.filter((span) => span.traceId === UNSAMPLED)).toEqual([]);
  });

  test("the log has a line of JSON for each request and each run's end, and no secret of a path", async () => {
    await call('tasks/default/the-secret-of-a-link');
    const ended = await eventually(() => logged().find(({ runId }) => runId === run.runId));
    expect(ended).toMatchObject({ level: 'INFO', message: 'run ended', name: 'outer', status: 'succeeded' });
    const started = logged().find(({ traceparent }) => traceparent?.includes(TRACE));
    expect(started).toMatchObject({ route: '/v1/runs', status: 202, user: 'admin', address: '127.0.0.1' });
    await eventually(() => logged().some(({ status }) => status === 404));
    expect(JSON.stringify(logged())).not.toContain('the-secret');
  });

  test('the metrics count runs and steps', async () => {
    async function counts() {
      if (backEnd.cloud) {
        const lines = logged().filter((line) =>
          line._aws?.CloudWatchMetrics[0].Metrics.every(({ Name }) => line[Name] > 0),
        );
        return ['RunsEnded', 'StepsFailed'].map((name) => lines.reduce((sum, line) => sum + (line[name] ?? 0), 0));
      }
      // Each server counts its own.
      const headers = { authorization: `Bearer ${backEnd.token}` };
      const scrape = async (server) => (server ? (await fetch(`${server.url}metrics`, { headers })).text() : '');
      const texts = await Promise.all([backEnd.server, backEnd.peer].map(scrape));
      return [
        /run_duration_seconds_count\{status="succeeded"\} (\d+)/,
        /step_duration_seconds_count\{command="action.invoke",outcome="failed"\} (\d+)/,
      ].map((pattern) => texts.reduce((sum, text) => sum + Number(pattern.exec(text)?.[1] ?? 0), 0));
    }
    await eventually(async () => (await counts())[0] >= 3);
    expect(await counts()).toEqual([3, 1]);
  });
});
