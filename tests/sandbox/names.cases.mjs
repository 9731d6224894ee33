import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import { test } from 'node:test';
import { HTTP_PROXY, SOCKS_PROXY, startOffice } from '../network/office.mjs';
import { assertIsolated, defer, PUBLIC_ADDRESS, startGateway } from '../support/index.mjs';
import { folderWith, probe } from './probing.mjs';

assertIsolated();

async function startWeb(t) {
  const server = http.createServer((request, response) => response.end(request.headers.host)).listen(0);
  defer(t, () => server.close());
  await once(server, 'listening');
  return server.address().port;
}

test('a listed name does not lead to a private address unless that is listed too', async (t) => {
  const port = await startWeb(t);
  const hosts = `${folderWith({ hosts: `${PUBLIC_ADDRESS} public.test other.example\n127.0.0.1 inner.test\n` })}/hosts`;
  const wrapper = ['unshare', '--mount', 'sh', '-c', 'mount --bind "$0" /etc/hosts && exec "$@"', hosts];
  const gateway = await startGateway(t, { wrapper });
  const { allows, refuses } = await probe(gateway, { network: ['*.test'] });
  assert.equal(
    await allows('curl', '-H', 'Host: other.example', `http://public.test:${port}`),
    `public.test:${port}`,
  );
  await refuses('curl', `http://other.example:${port}`);
  await refuses('curl', `http://inner.test:${port}`);
  await refuses('connect', { host: PUBLIC_ADDRESS, port });
  const { refused_hosts } = await gateway.api('GET', '/servers/boxed');
  assert.deepEqual(refused_hosts, [`other.example:${port}`, `127.0.0.1:${port}`]);

  await gateway.api('PATCH', '/servers/boxed', { sandbox: { network: ['*.test', refused_hosts[1]] } });
  assert.equal(await allows('curl', `http://inner.test:${port}`), `inner.test:${port}`);
});

test("a confined command's connections go through the company's proxy", async (t) => {
  const office = await startOffice(t, { http: `http://127.0.0.1:${await startWeb(t)}/` });
  const url = office.urlOf('http', {});
  const gateway = await startGateway(t);
  const { allows } = await probe(gateway, { network: [new URL(url).host] });
  await assert.rejects(allows('curl', '--insecure', url));
  for (const proxy of [HTTP_PROXY, SOCKS_PROXY]) {
    await gateway.api('PATCH', '/settings', { proxy });
    await allows('curl', '--insecure', url);
  }
});
