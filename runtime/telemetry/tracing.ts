import { createHash, randomBytes } from 'node:crypto';
import { warn } from '../base/log.ts';
import { invocationIn } from '../commands/basic.ts';
import type { Dispatch, Reply } from '../driver/handler.ts';
import { rootOf } from '../driver/records.ts';
import type { ObservedRun } from '../driver/settings.ts';
import type { Monitor, ServedRequest } from './monitor.ts';
import type { FinishedSpan, SpanExporter } from './otlp.ts';

// A run outlives its processes, so no span is held open. Each is sent whole when it ends, and its id is a hash of what it
// stands for, which lets any process name it as a parent.

const TRACEPARENT = /^00-(?!0{32})([0-9a-f]{32})-(?!0{16})([0-9a-f]{16})-([0-9a-f]{2})$/;

const hash = (text: string, length: number) => createHash('sha256').update(text).digest('hex').slice(0, length);
const runSpan = (runId: string) => hash(`run ${runId}`, 16);
const attemptSpan = ({ runId, id }: Dispatch, attempt: number) => hash(`attempt ${runId} ${id} ${attempt}`, 16);

function parse(traceparent: string | undefined) {
  const [, traceId, spanId, flags = ''] = TRACEPARENT.exec(traceparent ?? '') ?? [];
  return traceId && spanId ? { traceId, spanId, isSampled: parseInt(flags, 16) % 2 === 1 } : undefined;
}

/** That of the request which started the run, or else one for the run's tree alone. */
function traceOf(runId: string, traceparent: string | undefined) {
  return parse(traceparent) ?? { traceId: hash(rootOf(runId), 32), spanId: undefined, isSampled: true };
}

const format = (traceId: string, spanId: string, isSampled: boolean) => `00-${traceId}-${spanId}-0${Number(isSampled)}`;

class Tracing implements Monitor {
  private exporter?: Promise<SpanExporter>;

  readonly traceparentOfRequest = (caller: string | undefined): string => {
    const { traceId = randomBytes(16).toString('hex'), isSampled = true } = parse(caller) ?? {};
    return format(traceId, randomBytes(8).toString('hex'), isSampled);
  };

  readonly traceparentOfAttempt = (dispatch: Dispatch, attempt: number): string => {
    const { traceId, isSampled } = traceOf(dispatch.runId, dispatch.traceparent);
    return format(traceId, attemptSpan(dispatch, attempt), isSampled);
  };

  served({ method, route, status, startedAt, ms, namespace, ...request }: ServedRequest): void {
    const own = parse(request.traceparent);
    if (!own?.isSampled) return;
    this.send({
      ...own,
      parentId: parse(request.callerTraceparent)?.spanId,
      name: `${method} ${route}`,
      isServer: true,
      startedAt,
      ms,
      error: status >= 500 ? String(status) : undefined,
      attributes: {
        'http.request.method': method,
        'http.route': route,
        'http.response.status_code': status,
        'packrun.namespace': namespace,
      },
    });
  }

  tried(dispatch: Dispatch, reply: Reply): void {
    const { runId, command } = dispatch;
    const { traceId, isSampled } = traceOf(runId, dispatch.traceparent);
    if (!isSampled) return;
    const { result, ms = 0, startedAt = Date.now() - ms, attempt = command.attempt ?? 1, agent } = reply;
    this.send({
      traceId,
      spanId: attemptSpan(dispatch, attempt),
      parentId: runSpan(runId),
      name: command.step ?? command.name,
      startedAt,
      ms,
      error: 'error' in result ? (result.error.name ?? 'Error') : undefined,
      attributes: {
        'packrun.run.id': runId,
        'packrun.command': command.name,
        'packrun.action': invocationIn(command)?.action,
        'packrun.attempt': attempt,
        'packrun.agent': agent,
      },
    });
  }

  async ended({ namespace, runId, meta }: ObservedRun): Promise<void> {
    const { name, parent, outcome, startedAt, endedAt = startedAt, restarts } = meta;
    const { traceId, spanId, isSampled } = traceOf(runId, meta.traceparent);
    if (!isSampled) return;
    this.send({
      traceId,
      // A run that was restarted ends again. That span hangs below the first.
      spanId: runSpan(restarts > 0 ? `${runId} ${restarts}` : runId),
      parentId: restarts > 0 ? runSpan(runId) : parent ? runSpan(parent.runId) : spanId,
      name,
      startedAt,
      ms: endedAt - startedAt,
      error: outcome && 'error' in outcome ? (outcome.error.name ?? 'Error') : undefined,
      attributes: { 'packrun.namespace': namespace, 'packrun.run.id': runId, 'packrun.run.status': outcome?.status },
    });
  }

  async flush(): Promise<void> {
    await this.exporter?.then((exporter) => exporter.flush()).catch((error) => warn('Could not send traces', error));
  }

  private send(span: FinishedSpan): void {
    this.exporter ??= import('./otlp.ts').then(({ otlpExporter }) => otlpExporter());
    this.exporter.then((exporter) => exporter.send(span)).catch((error) => warn('Could not send traces', error));
  }
}

/** Traces are off unless OpenTelemetry's own variables say where to send them. */
export function tracing({ env } = process): Monitor[] {
  const endpoint = env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT || env.OTEL_EXPORTER_OTLP_ENDPOINT;
  return endpoint && env.OTEL_SDK_DISABLED?.toLowerCase() !== 'true' ? [new Tracing()] : [];
}
