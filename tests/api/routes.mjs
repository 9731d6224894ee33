/** Each operation in an OpenAPI document, as `{ method, path, operation }`. */
export const operationsOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ method: method.toUpperCase(), path, operation })),
  );

const CONFIGURATION = [
  '/agents',
  '/keys',
  '/workspaces',
  '/connections',
  '/providers',
  '/services',
  '/credentials',
  '/settings',
];
const SERVER_FIELDS_THAT_MOVE = [
  'status',
  'problem',
  'synced_at',
  'tool_count',
  'protocol_version',
  'transport',
  'auth_type',
];

/** All that is stored, to show that a request changed nothing. */
export async function configurationOf(gateway) {
  const stored = await Promise.all([...CONFIGURATION, '/servers'].map((route) => gateway.api('GET', route)));
  for (const server of stored.at(-1).servers)
    SERVER_FIELDS_THAT_MOVE.forEach((field) => delete server[field]);
  return stored;
}
