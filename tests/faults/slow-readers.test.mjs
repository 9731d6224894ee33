// A peer that stops reading must cost others nothing, and must not keep the gateway from stopping.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import net from 'node:net';
import { test } from 'node:test';
import { defer, startGateway, startPlainServer, textOf, tool, until } from '../support/index.mjs';

/** Sends a request, waits for the first bytes of its reply, and reads no more. */
async function stall(t, gateway, line, body = '') {
  const socket = net.connect(gateway.port, '127.0.0.1').on('error', () => {});
  defer(t, () => socket.destroy());
  const headers = `host: 127.0.0.1:${gateway.port}\r\nauthorization: Bearer ${gateway.adminToken}`;
  socket.write(`${line} HTTP/1.1\r\n${headers}\r\ncontent-length: ${body.length}\r\n\r\n${body}`);
  await once(socket, 'readable');
  assert.match(String(socket.read(12)), / 200$/);
}

test('a client that stops reading a large result holds up nobody', async (t) => {
  const tools = [tool('echo'), tool('large', { run: () => 'x'.repeat(16 << 20) })];
  const gateway = await startGateway(t);
  await gateway.addListedServer({ url: (await startPlainServer(t, { tools })).url });
  await stall(t, gateway, 'POST /api/v1/servers/up/tools/large/call', '{}');

  const client = await gateway.connect();
  assert.equal(textOf(await client.callTool({ name: 'up__echo', arguments: { message: 'hi' } })), 'hi');
  assert.equal((await gateway.stop()).code, 0);
});

test('clients that stop reading are disconnected once their replies pile up', async (t) => {
  const tools = [tool('echo'), tool('large', { run: () => 'x'.repeat(30 << 20) })];
  const gateway = await startGateway(t);
  await gateway.addListedServer({ url: (await startPlainServer(t, { tools })).url });
  for (let client = 0; client < 5; client++) {
    await stall(t, gateway, 'POST /api/v1/servers/up/tools/large/call', '{}');
  }
  const log = async () => JSON.stringify(await gateway.api('GET', '/logs'));
  await until('a disconnection', async () => (await log()).includes('it had stopped reading'));

  const client = await gateway.connect();
  assert.equal(textOf(await client.callTool({ name: 'up__echo', arguments: { message: 'hi' } })), 'hi');
});

test('an event reader that stops reading holds up no other reader', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer({ url: (await startPlainServer(t)).url });
  const client = await gateway.connect();
  await gateway.api('PATCH', '/agents/tests', { tool_rules: [{ match: '*', action: 'ask' }] });
  await stall(t, gateway, 'GET /events');

  // Each question carries its call's arguments. Together they are more than the sockets can hold.
  const message = 'x'.repeat(500_000);
  for (let round = 0; round < 24; round++) {
    const refused = client.callTool({ name: 'up__echo', arguments: { message } });
    const { id } = await gateway.events.next('approval_required');
    await gateway.api('POST', `/approvals/${id}`, { decision: 'deny' });
    assert.ok((await refused).isError);
  }
  assert.equal((await gateway.stop()).code, 0);
});

test('nobody reading its stderr does not stop the gateway', async (t) => {
  const gateway = await startGateway(t, { args: ['--log-level', 'trace'] });
  gateway.process.stderr.pause();
  const logged = async () => JSON.stringify((await gateway.api('GET', '/logs?limit=100000')).lines).length;
  await until('more log than a pipe holds', async () => {
    await Promise.all(
      Array.from({ length: 50 }, () => gateway.request('GET', `/servers/${'x'.repeat(2000)}`)),
    );
    return (await logged()) > 500_000;
  });
  assert.equal((await gateway.stop()).code, 0);
});
