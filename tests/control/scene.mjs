import { startGateway, startPlainServer, tool, until } from '../support/index.mjs';

export const fileTools = () => [
  tool('readFile', { description: 'Returns the text of a file', annotations: { readOnlyHint: true } }),
  tool('append-note', { description: 'Adds a line to a note', annotations: { destructiveHint: false } }),
  tool('delete_file', { description: 'Removes a file for good' }),
];

/** A gateway in front of the server `up`, and a client whose agent has the given fields. */
export async function controlScene(t, agent = {}, { tools = fileTools(), key, gateway: options } = {}) {
  const server = await startPlainServer(t, { tools });
  const gateway = await startGateway(t, options);
  const { id } = await gateway.addListedServer({ url: server.url });
  const { token } = await gateway.createKey(key);
  const setAgent = (fields) => gateway.api('PATCH', '/agents/tests', fields);
  await setAgent(agent);
  const client = await gateway.connect({ key: token });
  return {
    server,
    gateway,
    id,
    token,
    client,
    setAgent,
    call: (name, args = {}, options) => client.callTool({ name, arguments: args }, undefined, options),
    ran: () => server.calls.map((call) => call.name),
  };
}

export const untilApprovals = (gateway, count) =>
  until(`${count} approvals`, async () => {
    const { approvals } = await gateway.api('GET', '/approvals');
    return approvals.length === count && approvals;
  });
