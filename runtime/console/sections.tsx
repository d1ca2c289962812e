import {
  Activity,
  Blocks,
  Braces,
  CalendarDays,
  ChartLine,
  Clock,
  GitBranch,
  Inbox,
  KeyRound,
  LayoutDashboard,
  ListOrdered,
  Lock,
  Network,
  Server,
  Ticket,
  Webhook,
  Workflow,
  type IconNode,
} from 'lucide';
import type { ComponentType } from 'preact';
import type { Role } from '../features/common/principal.ts';
import type { Phrase } from './core/i18n.ts';
import { isLimited, may } from './core/session.ts';
import { ActionPage } from './pages/catalog/action.tsx';
import { Catalog } from './pages/catalog/catalog.tsx';
import { PackPage } from './pages/catalog/packs.tsx';
import { WorkflowPage, Workflows } from './pages/catalog/workflows.tsx';
import { InboxPage, TaskPage } from './pages/inbox.tsx';
import { Agents } from './pages/objects/agents.tsx';
import { CalendarPage, Calendars } from './pages/objects/calendars.tsx';
import { EventPage, Events } from './pages/objects/events.tsx';
import { Schedules } from './pages/objects/schedules.tsx';
import { Secrets } from './pages/objects/secrets.tsx';
import { Servers } from './pages/objects/servers.tsx';
import { SyncObjects } from './pages/objects/sync.tsx';
import { Tokens } from './pages/objects/tokens.tsx';
import { VariablePage, Variables } from './pages/objects/variables.tsx';
import { Overview } from './pages/overview.tsx';
import { Queues } from './pages/queues.tsx';
import { RunPage } from './pages/run/run.tsx';
import { Runs } from './pages/runs.tsx';
import { RuntimePage, Runtimes } from './pages/runtimes.tsx';
import { SetPage, Sets } from './pages/sets.tsx';
import { onDemand } from './ui/layout.tsx';

export interface Section {
  /** The first part of its address. A second part names an item. */
  path: string;
  title: Phrase;
  List?: ComponentType;
  Item?: ComponentType<{ name: string }>;
  /** It is in the menu if it has an icon, and otherwise counts there as the section `below`. */
  icon?: IconNode;
  below?: string;
  heading?: Phrase;
  role?: Role;
  /** A token that is limited to some targets can use it. */
  isForLimited?: boolean;
}

const Editor = onDemand(async () => (await import('./editor/editor.tsx')).Editor);

export const SECTIONS: Section[] = [
  { path: '', title: 'Overview', icon: LayoutDashboard, List: Overview, isForLimited: true },
  { path: 'runs', title: 'Runs', icon: Activity, List: Runs, Item: RunPage, isForLimited: true },
  { path: 'inbox', title: 'Inbox', icon: Inbox, List: InboxPage, Item: TaskPage, isForLimited: true },
  { path: 'queues', title: 'Queues', icon: ListOrdered, List: Queues },
  { path: 'schedules', title: 'Schedules', icon: Clock, List: Schedules },
  { path: 'events', title: 'Events', icon: Webhook, List: Events, Item: EventPage },
  { path: 'runtimes', title: 'Runtimes', icon: ChartLine, List: Runtimes, Item: RuntimePage },
  { heading: 'Library', path: 'catalog', title: 'Catalog', icon: Blocks, List: Catalog, isForLimited: true },
  { path: 'actions', title: 'Actions', below: 'catalog', Item: ActionPage, isForLimited: true },
  { path: 'packs', title: 'Packs', below: 'catalog', Item: PackPage },
  { path: 'workflows', title: 'Workflows', icon: Workflow, List: Workflows, Item: WorkflowPage, isForLimited: true },
  { path: 'editor', title: 'Editor', below: 'workflows', Item: Editor, role: 'author' },
  { path: 'sets', title: 'Sets', icon: GitBranch, List: Sets, Item: SetPage },
  { heading: 'Objects', path: 'variables', title: 'Variables', icon: Braces, List: Variables, Item: VariablePage },
  { path: 'secrets', title: 'Secrets', icon: KeyRound, List: Secrets },
  { path: 'sync', title: 'Sync objects', icon: Lock, List: SyncObjects },
  { path: 'calendars', title: 'Calendars', icon: CalendarDays, List: Calendars, Item: CalendarPage },
  { heading: 'System', path: 'agents', title: 'Agents', icon: Server, List: Agents },
  { path: 'servers', title: 'Servers', icon: Network, List: Servers, role: 'admin' },
  { path: 'tokens', title: 'Tokens', icon: Ticket, List: Tokens, role: 'admin' },
];

export const isOffered = ({ role = 'viewer', isForLimited = false }: Section) =>
  may(role) && (isForLimited || !isLimited());
