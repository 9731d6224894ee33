// Certificates, and servers that close connections at awkward moments. All of it is on loopback.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http2 from 'node:http2';
import https from 'node:https';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { WebSocketServer } from 'ws';
import {
  defer,
  failureOf,
  listen,
  scratchDir,
  startGateway,
  startPlainServer,
  textOf,
  until,
} from '../support/index.mjs';
import { makeCertificate } from './certificates.mjs';

const LOOPBACK = 'IP:127.0.0.1,DNS:localhost';
const isCall = (message) => message.method === 'tools/call';

test('connections', async (t) => {
  const [gateway, plain, own] = await Promise.all([
    startGateway(t),
    startPlainServer(t),
    makeCertificate({ names: LOOPBACK }),
  ]);
  const client = await gateway.connect();
  const echo = (name, message = 'hi') => client.callTool({ name: `${name}__echo`, arguments: { message } });
  const trust = ({ file }) => gateway.api('PATCH', '/settings', { ca_file: file });
  const attempt = (url) => gateway.api('POST', '/servers/test', { name: 'draft', url });

  /** The plain server's URL on another port, where `server` speaks TLS for it. */
  async function urlOn(server, host = '127.0.0.1') {
    await once(server.on('request', plain.handler).listen(0, '127.0.0.1'), 'listening');
    defer(t, () => void server.close());
    return `https://${host}:${server.address().port}/mcp`;
  }

  await t.test(
    'a self-signed certificate counts once it is named, with its name and dates checked',
    async () => {
      const cases = [
        [{ names: LOOPBACK }, /^works/],
        [{ commonName: 'localhost' }, /^works/],
        [{ commonName: 'localhost', names: 'DNS:other.test' }, /is not for that name/],
        [{ names: LOOPBACK, madeAt: '-9d' }, /has expired/],
        [{ names: LOOPBACK, madeAt: '+9d' }, /not valid yet/],
      ];
      for (const [fields, expected] of cases) {
        const shown = await makeCertificate(fields);
        const url = await urlOn(https.createServer(shown), 'localhost');
        assert.match((await attempt(url)).message, /the certificate of localhost:\d+ (is|has) [a-z ',-]+/);
        await trust(shown);
        const { success, message } = await attempt(url);
        assert.match(success ? 'works' : message, expected);
      }
      assert.match((await attempt(plain.url.replace('http', 'https'))).message, /its answer is not TLS/);
    },
  );

  await t.test(
    'an authority that takes another’s place in the file counts, and the other no more',
    async () => {
      const file = `${scratchDir()}/company.pem`;
      const [before, after] = await Promise.all(
        ['old', 'new'].map(async (commonName) => {
          const issuer = await makeCertificate({ commonName });
          return {
            issuer,
            url: await urlOn(https.createServer(await makeCertificate({ names: LOOPBACK, issuer }))),
          };
        }),
      );
      fs.copyFileSync(before.issuer.file, file);
      await trust({ file });
      assert.ok((await attempt(before.url)).success);
      fs.copyFileSync(after.issuer.file, file);
      await until('the new authority', async () => (await attempt(after.url)).success);
      assert.match((await attempt(before.url)).message, /not from a trusted authority/);
    },
  );

  await trust(own);

  await t.test('a connection that its server says it will close is not used again', async (t) => {
    const sockets = [];
    await gateway.addListedServer({ name: 'hasty', url: await urlOn(https.createServer(own)) });
    t.after(() => (plain.intercept = undefined));
    plain.intercept = ({ socket }, response, message) => {
      response.setHeader('connection', 'keep-alive').setHeader('keep-alive', 'timeout=0');
      if (isCall(message)) sockets.push(socket);
    };
    for (let call = 0; call < 3; call++) await echo('hasty');
    assert.equal(new Set(sockets).size, 3);
  });

  await t.test(
    'over HTTP/2 a call is sent again only if the server says that it did not take it',
    async (t) => {
      await gateway.addListedServer({ name: 'h2', url: await urlOn(http2.createSecureServer(own)) });
      t.after(() => (plain.intercept = undefined));
      const { NGHTTP2_REFUSED_STREAM, NGHTTP2_NO_ERROR } = http2.constants;
      const endings = {
        refused: [2, (stream) => stream.close(NGHTTP2_REFUSED_STREAM)],
        taken: [
          1,
          ({ session, id }) => (session.goaway(NGHTTP2_NO_ERROR, id), setImmediate(() => session.destroy())),
        ],
      };
      for (const [name, [expected, end]] of Object.entries(endings)) {
        let arrivals = 0;
        plain.intercept = ({ stream }, _, message) =>
          isCall(message) && ++arrivals === 1 && (end(stream.on('error', () => {})), true);
        const outcome = await echo('h2').then(textOf, ({ message }) => message);
        assert.equal(arrivals, expected, name);
        assert.match(outcome, expected === 2 ? /^hi$/ : /outcome unknown/);
      }
    },
  );

  await t.test('a compressed reply is read, within the message limit', async (t) => {
    await gateway.addListedServer({ name: 'near', url: plain.url });
    await gateway.api('PATCH', '/settings', { max_message_bytes: 1 << 20 });
    t.after(() => (plain.intercept = undefined));
    const packers = { gzip: zlib.gzipSync, deflate: zlib.deflateSync, br: zlib.brotliCompressSync };
    plain.intercept = (_, response, { method, id, params }) => {
      if (!isCall({ method })) return false;
      const [encoding, length] = params.arguments.message.split(' ');
      const result = { content: [{ type: 'text', text: 'x'.repeat(length) }] };
      const head = { 'content-type': 'application/json', 'content-encoding': encoding };
      response.writeHead(200, head).end(packers[encoding](JSON.stringify({ jsonrpc: '2.0', id, result })));
      return true;
    };
    for (const name of ['near', 'h2']) {
      for (const encoding of Object.keys(packers))
        assert.equal(textOf(await echo(name, `${encoding} 3`)), 'xxx');
      assert.match(await failureOf(echo(name, `gzip ${8 << 20}`)), /over the limit/);
    }
  });

  await t.test('the reason for which a WebSocket was closed is shown', async (t) => {
    const { server, origin } = await listen(t);
    new WebSocketServer({ server }).on('connection', (socket) => socket.close(4003, 'Your plan has ended'));
    assert.match((await attempt(origin.replace('http', 'ws'))).message, /code 4003: Your plan has ended/);
  });
});
