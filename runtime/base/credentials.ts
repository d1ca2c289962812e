const OWN = [
  'PACKRUN_TOKEN',
  'PACKRUN_DATABASE_URL',
  'PACKRUN_DATABASE_DIRECT_URL',
  'PACKRUN_MASTER_KEY',
  'PACKRUN_MASTER_KEY_FILE',
];

/** The environment for users' code: this process's, less what opens packrun itself. */
export function withoutCredentials(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !OWN.includes(name)));
}
