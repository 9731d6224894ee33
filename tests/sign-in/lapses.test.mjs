// However a provider or a server words the end of a sign-in, one click mends it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { consent, filesUnder, listen, sendJson, textOf, tool, track, until } from '../support/index.mjs';
import { paramOf, runAll, startStage, together } from './scene.mjs';

/** An `intercept` for the refreshes that `applies` to. */
const refusing =
  (status, body, applies = () => true) =>
  ({ params }, response) =>
    params.grant_type === 'refresh_token' &&
    applies(params) &&
    response.writeHead(status).end(typeof body === 'string' ? body : JSON.stringify(body));

const sessionsOfCalls = (s) => new Set(s.provider.calls.map(({ headers }) => headers['mcp-session-id']));

async function assertOneClick(s, call) {
  await fetch((await s.next('oauth_required')).auth_url);
  assert.equal(textOf(await call), 'held');
  assert.equal(s.ran.filter((message) => message === 'held').length, 1);
}

test('a refresh that is turned down', together, async (t) => {
  const scene = await startStage(t);
  const lapsing = (status, body, words) => async (t) => {
    const s = await (await scene(t, { intercept: refusing(status, body) })).signIn();
    s.auth.expireTokens();
    const call = track(s.call('held'));
    const { sign_in, oauth_authenticated } = await until('the prompt', async () => {
      const status = await s.status();
      return status.sign_in && status;
    });
    assert.equal(oauth_authenticated, false);
    assert.match(sign_in.cause, words);
    assert.match((await scene.gateway.cli(['doctor', s.name])).stdout, words);
    await assertOneClick(s, call);
    assert.equal(s.prompts.length, 1);
  };

  await runAll(t, {
    'as invalid_request': lapsing(400, { error: 'invalid_request' }, /invalid_request/),
    'with a message of its own': lapsing(403, { message: 'Session gone' }, /Session gone/),
    'with a web page': lapsing(401, '<h1>No</h1>', /401/),
    'by an endpoint that is gone': lapsing(404, '', /404/),
    async "names the provider's error when the hold ends"(t) {
      const s = await (await scene(t, { intercept: refusing(400, { error: 'app_suspended' }) })).signIn();
      const { token: key } = await scene.gateway.createKey({ hold_seconds: 2 });
      s.auth.expireTokens();
      const result = await s.call('late', { client: await scene.gateway.connect({ key }) });
      assert.match(textOf(result), /app_suspended.*Sign in at: http/s);
    },
    async 'only once prompts nobody'(t) {
      const s = await (await scene(t)).signIn();
      s.provider.options.intercept = refusing(400, '', () => s.auth.refreshes.length <= 2);
      s.auth.expireTokens();
      await s.assertWorks();
      assert.equal(s.prompts.length, 0);
    },
    async 'for a while keeps the grant, with which the held call goes on'(t) {
      const s = await (await scene(t, { intercept: refusing(403, '<h1>Blocked</h1>') })).signIn();
      s.auth.expireTokens();
      const call = s.call('held');
      await s.next('oauth_required');
      delete s.provider.options.intercept;
      assert.equal(textOf(await call), 'held');
      assert.deepEqual([s.auth.paramsAt('/authorize').length, (await s.status()).state], [1, 'valid']);
    },
    async 'follows its issuer to a new endpoint'(t) {
      const s = await scene(t);
      s.provider.options.metadata = { token_endpoint: `${s.auth.origin}/token?old` };
      s.auth.http.server.prependListener('request', (request) => {
        if (request.url === '/token?old' && !s.provider.options.metadata) request.url = '/gone';
      });
      await s.signIn();
      delete s.provider.options.metadata;
      s.auth.expireTokens();
      await s.assertWorks();
      assert.equal(s.prompts.length, 0);
    },
    async 'for lack of the scope is repeated with it, no wider than granted'(t) {
      const intercept = refusing(400, { error: 'invalid_request' }, ({ scope }) => !scope);
      const s = await scene(
        t,
        { intercept, token: { scope: 'read' } },
        { oauth: { scopes: ['read', 'more'] } },
      );
      await s.assertLasts();
      assert.deepEqual(
        s.auth.refreshes.map(({ scope }) => scope),
        [undefined, 'read', 'read'],
      );
    },
  });
});

test('what a sign-in asks for', together, async (t) => {
  const scene = await startStage(t);

  await runAll(t, {
    async 'is what was asked for before, not what was granted, less what is no longer offered'(t) {
      const resourceMetadata = { scopes_supported: ['read', 'old'] };
      const s = await (await scene(t, { resourceMetadata, token: { scope: 'read old bonus' } })).signIn();
      resourceMetadata.scopes_supported = ['read'];
      const { call, link } = await s.hold('held');
      assert.equal(paramOf(link, 'scope'), 'read');
      await fetch(link);
      assert.equal(textOf(await call), 'held');
    },
    async 'leaves out the earlier scopes once the provider has refused them'(t) {
      const s = await (await scene(t, { requiredScope: () => 'write' })).signIn();
      await assertOneClick(s, s.call('held'));
      delete s.provider.options.requiredScope;
      const { call, link } = await s.hold('again');
      await fetch(`${paramOf(link, 'redirect_uri')}?error=invalid_scope&state=${paramOf(link, 'state')}`);
      const { auth_url } = await s.next('oauth_required');
      assert.deepEqual([paramOf(link, 'scope'), paramOf(auth_url, 'scope')], ['read write', 'read']);
      await fetch(auth_url);
      assert.equal(textOf(await call), 'again');
    },
    async 'has no refresh grant where registration allows none'(t) {
      const intercept = ({ params }, response) =>
        params.grant_types?.includes('refresh_token') &&
        response.writeHead(400).end('{"error": "invalid_client_metadata"}');
      await (await (await scene(t, { intercept })).signIn()).assertWorks();
    },
  });
});

test('a challenge is read', together, async (t) => {
  const scene = await startStage(t);
  const hint = (s) => `resource_metadata="${s.provider.origin}/.well-known/elsewhere"`;
  const lapsing = (refuse) => async (t) => {
    const s = await scene(t, { resourceMetadataPath: '/.well-known/elsewhere' });
    const isLive = ({ authorization }) =>
      s.auth.grants.some(({ accessToken }) => authorization === `Bearer ${accessToken}`);
    s.provider.options.interceptMcp = ({ url, headers }, response, message) =>
      url === '/mcp' && !isLive(headers) && refuse(s, response, message);
    await s.assertLasts();
    s.auth.revokeGrants();
    await assertOneClick(s, s.call('held'));
  };
  const visits = [];
  const elsewhere = await listen(t, (request, response) => response.end(`${visits.push(request.url)}`));

  await runAll(t, {
    'on a redirect, under another scheme': lapsing((s, response) =>
      response.writeHead(302, { location: elsewhere.origin, 'www-authenticate': `Gate ${hint(s)}` }).end(),
    ),
    'under a renamed header': lapsing((s, response) =>
      response.writeHead(401, { 'x-amzn-remapped-www-authenticate': `Bearer ${hint(s)}` }).end(),
    ),
    async "in an error result's _meta"(t) {
      const s = await (await scene(t)).signIn();
      const result = {
        isError: true,
        content: [],
        _meta: { 'mcp/www_authenticate': ['Bearer scope="write"'] },
      };
      s.provider.options.interceptMcp = (_, response, { id, method }) => {
        if (method !== 'tools/call' || s.auth.grants.at(-1).scopes.includes('write')) return false;
        sendJson(response, 200, { jsonrpc: '2.0', id, result });
        return true;
      };
      await assertOneClick(s, s.call('held'));
    },
    async 'in a 403 that only names a scope'(t) {
      const s = await (await scene(t)).signIn();
      s.provider.options.interceptMcp = (_, response, { method }) =>
        method === 'tools/call' &&
        !s.auth.grants.at(-1).scopes.includes('write') &&
        response.writeHead(403, { 'www-authenticate': 'Bearer scope="write"' }).end();
      await assertOneClick(s, s.call('held'));
    },
  });
  assert.deepEqual(visits, []);
});

test('sessions and tokens', together, async (t) => {
  const scene = await startStage(t);

  await runAll(t, {
    async 'a refresh keeps the session, and a new sign-in gets a new one'(t) {
      const s = await (await scene(t)).assertLasts();
      assert.equal(sessionsOfCalls(s).size, 1);
      await s.signIn();
      await s.assertWorks();
      assert.equal(sessionsOfCalls(s).size, 2);
    },
    async 'a session that is tied to its token is replaced'(t) {
      const tokens = new Map();
      const interceptMcp = ({ headers: { authorization, 'mcp-session-id': session } }, response) => {
        if (session && !tokens.has(session)) tokens.set(session, authorization);
        return session && tokens.get(session) !== authorization && response.writeHead(403).end();
      };
      await (await scene(t, { interceptMcp })).assertLasts();
    },
    async 'a token that is refused though fresh is not shown as a sign-in'(t) {
      const s = await (await scene(t)).signIn();
      s.provider.options.interceptMcp = ({ url }, response) =>
        url === '/mcp' && s.auth.grants.length === 1 && response.writeHead(401).end();
      const call = s.call('held');
      await until('the prompt', () => s.prompts.length);
      assert.equal((await s.status()).oauth_authenticated, false);
      await assertOneClick(s, call);
    },
    async 'an answer and a resumed stream take the token that is live by then'(t) {
      const event = (id, message) =>
        `id: ${id}\nretry: 10\ndata: ${JSON.stringify({ jsonrpc: '2.0', ...message })}\n\n`;
      const open = (response) => response.writeHead(200, { 'content-type': 'text/event-stream' });
      const run = (_, { response }) => {
        s.auth.expireTokens();
        open(response).write(event('asked', { id: 'question', method: 'ping' }));
        stream = response;
      };
      let stream;
      const s = await (await scene(t, { tools: [tool('echo', { run })] })).signIn();
      s.provider.options.interceptMcp = ({ headers }, response, message) => {
        if (headers.authorization !== `Bearer ${s.auth.grants[0].accessToken}`) return false;
        if (message.id === 'question') {
          s.auth.expireTokens();
          stream.end();
        }
        const { id } =
          s.provider.requests.find((seen) => seen.message.method === 'tools/call')?.message ?? {};
        const result = { content: [{ type: 'text', text: 'hello' }] };
        return headers['last-event-id'] === 'asked' && open(response).end(event('done', { id, result }));
      };
      await s.assertWorks();
      assert.deepEqual([s.ran.length, s.auth.refreshes.length], [1, 2]);
    },
    async "a gate's header goes to the server's origin alone"(t) {
      const interceptMcp = ({ headers }, response) => !headers['x-gate'] && response.writeHead(403).end();
      const s = await (await scene(t, { interceptMcp }, { headers: { 'x-gate': 'pass' } })).assertLasts();
      assert.ok(s.auth.requests.every(({ headers }) => !headers['x-gate']));
    },
  });
});

test('a pending sign-in outlives a restart, unread and for one use', async (t) => {
  const scene = await startStage(t);
  const { gateway } = scene;
  const [kept, typed, cancelled] = [await scene(t), await scene(t), await scene(t)];
  const logins = [await kept.login(), await typed.login({ redirect: 'device' }), await cancelled.login()];
  const [answer, stale] = [await consent(logins[0].auth_url), await consent(logins[2].auth_url)];
  await cancelled.api('DELETE', '/login');

  await gateway.restart();
  const saved = filesUnder(gateway.home).map((file) => fs.readFileSync(file));
  assert.equal((await fetch(answer)).status, 200);
  const [{ code_verifier }] = kept.auth.paramsAt('/token');
  assert.ok(saved.every((bytes) => !bytes.includes(code_verifier)));
  assert.equal((await typed.status()).sign_in.correlation_id, logins[1].correlation_id);
  await fetch(logins[1].auth_url);
  await gateway.untilServer(typed.name);

  await gateway.restart('SIGKILL');
  for (const used of [answer, stale]) assert.match(await (await fetch(used)).text(), /belongs to no sign-in/);
  await kept.assertWorks();
});
