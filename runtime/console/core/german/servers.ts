export const SERVERS = {
  'Busy workers': 'Belegte Worker',
  Draining: 'Läuft aus',
  'No servers to show': 'Keine Server anzuzeigen',
  Server: 'Server',
  Servers: 'Server',
  'Several servers can share a PostgreSQL database. The admins of the namespace default see them here.':
    'Mehrere Server können eine PostgreSQL-Datenbank teilen. Die Admins des Namensraums default sehen sie hier.',
  'The servers that share this database, and their load.': 'Die Server, die diese Datenbank teilen, und ihre Last.',
};
