// The way that remote servers really take: TLS and HTTP/2 to nginx, directly and through proxies.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { serveSse, serveWebSocket } from '../protocol/peers/legacy.mjs';
import { failureOf, scratchDir, startGateway, startPlainServer, textOf, until } from '../support/index.mjs';
import { HTTP_PROXY, ROUTED, SOCKS_PROXY, startOffice } from './office.mjs';

const TRANSPORTS = ['http', 'sse', 'websocket'];

async function laptopWith(t, options) {
  const gateway = await startGateway(t, options);
  const client = await gateway.connect();
  const call = async (name, message, timeout) =>
    textOf(await client.callTool({ name, arguments: { message } }, undefined, { timeout }));
  const doctor = async (server = '') => (await gateway.cli(['doctor', server].filter(Boolean))).stdout;
  return { gateway, client, call, doctor };
}

test('in an office', async (t) => {
  const plain = await startPlainServer(t);
  const office = await startOffice(t, {
    http: plain.url,
    sse: await serveSse(t),
    websocket: await serveWebSocket(t),
  });

  // One has its proxy from the settings. The other was started from the desktop, and its shell's profile names one.
  const HOME = scratchDir();
  fs.writeFileSync(`${HOME}/.profile`, `export ALL_PROXY='${SOCKS_PROXY}' CURL_CA_BUNDLE=${office.caFile}\n`);
  const [set, inherited] = await Promise.all([laptopWith(t), laptopWith(t, { env: { HOME } })]);
  await set.gateway.api('PATCH', '/settings', {
    proxy: HTTP_PROXY,
    no_proxy: `${ROUTED}/32`,
    ca_file: office.caFile,
  });
  const ways = [
    { way: 'tunnel', ...set },
    { way: 'plain', ...set, isSecure: false },
    { way: 'direct', ...set, address: ROUTED },
    { way: 'socks', ...inherited },
  ];
  const servers = ways.flatMap((way) =>
    TRANSPORTS.map((transport) => ({
      ...way,
      name: `${way.way}_${transport}`,
      url: office.urlOf(transport, way),
    })),
  );
  const forAll = (work) => Promise.all(servers.map(work));

  await t.test('each transport works on each way', async () => {
    await forAll(async ({ gateway, call, name, url }) => {
      await gateway.addListedServer({ name, url });
      assert.equal(await call(`${name}__echo`, 'hello'), 'hello');
    });
    const seen = async ({ way, call }) => {
      const headers = JSON.parse(await call(`${way}_http__headers`));
      return `${way}: ${headers['x-protocol']} from ${headers['x-from']}`;
    };
    assert.deepEqual(await Promise.all(ways.map(seen)), [
      'tunnel: HTTP/2.0 from 198.51.100.101',
      'plain: HTTP/1.1 from 198.51.100.101',
      'direct: HTTP/2.0 from 192.0.2.101',
      'socks: HTTP/2.0 from 198.51.100.101',
    ]);
  });

  await t.test('calls run once each while nginx retires connections under them', async () => {
    const messages = Array.from({ length: 150 }, (_, index) => `burst ${index}`);
    const replies = await Promise.all(messages.map((message) => set.call('tunnel_http__echo', message)));
    assert.deepEqual(replies, messages);
    assert.equal(
      plain.calls.filter((call) => call.arguments.message?.startsWith('burst')).length,
      messages.length,
    );
  });

  await t.test('doctor shows the way that a request takes, and no password', async () => {
    const reports = await Promise.all([
      set.doctor('tunnel_http'),
      set.doctor('direct_http'),
      inherited.doctor(),
    ]);
    assert.match(reports[0], /through http:\/\/192\.0\.2\.254:8888.*the proxy setting/);
    assert.match(reports[1], /direct.*198\.51\.100\.8\/32.*no_proxy/);
    assert.match(reports[2], /through socks5h:\/\/192\.0\.2\.254:1080.*ALL_PROXY of your shell/);
    assert.doesNotMatch(reports.join(), /made.up/);
  });

  await t.test('after a cut, and with new addresses, calls work again and none has run twice', async () => {
    await office.cut();
    await forAll(({ call, name }) => assert.rejects(call(`${name}__echo`, `lost ${name}`, 500)));
    await office.restore();
    let tries = 0;
    await forAll(({ call, name }) => until(name, () => call(`${name}__echo`, `try ${++tries}`, 1500)));
    const ran = plain.calls.map((call) => call.arguments.message).filter((text) => /^(lost|try)/.test(text));
    assert.deepEqual(ran, [...new Set(ran)]);
  });

  await t.test('a wrong password is named as the proxy’s refusal, of a call that did not run', async () => {
    await set.gateway.api('PATCH', '/settings', { proxy: HTTP_PROXY.replace('made-up', 'wrong') });
    for (const name of ['tunnel_http', 'plain_websocket']) {
      const failure = await failureOf(set.client.callTool({ name: `${name}__echo`, arguments: {} }));
      assert.match(failure, /the proxy did not connect.*user name/);
      assert.doesNotMatch(failure, /outcome unknown|wrong-password/);
    }
  });

  await t.test('a wrong value is named, and the last good one stays', async () => {
    const before = await set.gateway.api('GET', '/settings');
    const wrong = {
      proxy: 'ftp://ann:hunter2@proxy.test',
      no_proxy: '10.0.0.0/33',
      ca_file: import.meta.filename,
    };
    for (const [field, value] of Object.entries(wrong)) {
      const { status, body } = await set.gateway.request('PATCH', '/settings', { [field]: value });
      assert.deepEqual([status, body.field], [400, field]);
      assert.doesNotMatch(JSON.stringify(body), /hunter2/);
    }
    assert.deepEqual(await set.gateway.api('GET', '/settings'), before);
  });

  await t.test('a variable that cannot be used never means a direct connection', async (t) => {
    const env = { HTTPS_PROXY: 'ftp://ann:hunter2@proxy.test', SSL_CERT_FILE: office.caFile };
    const { gateway, doctor } = await laptopWith(t, { env });
    const requests = plain.requests.length;
    const draft = { name: 'up', url: office.urlOf('http', { address: ROUTED }) };
    const said = [(await gateway.api('POST', '/servers/test', draft)).message, await doctor(), gateway.log];
    for (const text of said) assert.match(text, /the proxy in the variable HTTPS_PROXY is not/i);
    assert.doesNotMatch(said.join(), /hunter2/);
    assert.ok(!plain.requests.slice(requests).some(({ message }) => message.method === 'initialize'));
  });
});
