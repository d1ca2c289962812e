import { NO_SUCH_AGENT, listAgents, type AgentInfo } from '../../../commands/agents.ts';
import { readRun, type RunFacts } from '../../../commands/runs.ts';
import { ScriptError, quoted } from '../errors.ts';
import type { Arguments } from './arguments.ts';
import type { Machine } from './machine.ts';

/** Automic's type for a run or a definition of any language. */
export function typeOf({ type, language }: { type?: string; language: string }): string {
  return type ?? (language === 'action' || language === 'job' ? 'JOBS' : 'JOBP');
}

export const isActive = ({ endedAt }: RunFacts) => endedAt === undefined;

/** For what never changes in a run: its number, name, type and parent. */
export function lineageOf(machine: Machine, runId = machine.turn.run.runId): RunFacts | undefined {
  return machine.fact<RunFacts | null>(`run ${runId}`, readRun({ runId })) ?? undefined;
}

export const ownFacts = (machine: Machine) => lineageOf(machine)!;

/** The run whose number is an argument. Without one, the script's own. */
export function runIn(args: Arguments, index: number, machine: Machine): RunFacts | undefined {
  const run = args.given(index) === undefined ? { runId: machine.turn.run.runId } : { number: args.whole(index) };
  return machine.ask<RunFacts | null>(readRun(run)) ?? undefined;
}

/** The activator is whatever started a run, and the processor is that only if it is a workflow. */
export function parentOf(machine: Machine, run: RunFacts, role: 'ACT' | 'PRC'): RunFacts | undefined {
  const parent = run.parentRunId === undefined ? undefined : lineageOf(machine, run.parentRunId);
  return parent && (role === 'ACT' || typeOf(parent) === 'JOBP') ? parent : undefined;
}

export function topOf(machine: Machine): RunFacts | undefined {
  let top: RunFacts | undefined;
  for (let run = parentOf(machine, ownFacts(machine), 'PRC'); run; run = parentOf(machine, run, 'PRC')) top = run;
  return top;
}

export const userNameOf = (machine: Machine) => ownFacts(machine).startedBy ?? '';

/** For what never changes in an agent. Of a group, it is the first. */
export function agentOf(machine: Machine, agent: string): AgentInfo {
  const [found] = machine.fact<AgentInfo[]>(`agent ${agent.toUpperCase()}`, listAgents({ agent }));
  if (!found) throw new ScriptError(`There is no agent ${quoted(agent)}.`, NO_SUCH_AGENT);
  return found;
}
