import { listen, sendJson } from './http.mjs';

/**
 * An MCP registry with one row on each page, set as the gateway's. `files` are served at their paths.
 * While `fault` is a request handler, it answers in the registry's place.
 */
export async function startRegistry(t, gateway) {
  const registry = { rows: [], files: {}, requests: [] };
  const { origin, down } = await listen(t, (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://registry');
    registry.requests.push(request);
    if (registry.fault) return registry.fault(request, response);
    if (pathname in registry.files) return response.end(registry.files[pathname]);

    const rows = registry.rows.map(({ status = 'active', ...server }) => ({
      server: { description: 'Keeps notes', version: '1.2.3', ...server },
      _meta: { 'io.modelcontextprotocol.registry/official': { status } },
    }));
    const [, name, version] = pathname.match(/^\/v0\.1\/servers\/(.+)\/versions\/(.+)/) ?? [];
    if (name) {
      const row = rows.find(
        ({ server }) =>
          server.name === decodeURIComponent(name) && ['latest', server.version].includes(version),
      );
      return sendJson(response, row ? 200 : 404, row ?? {});
    }
    const found = rows.filter(({ server }) => String(server.name).includes(searchParams.get('search') ?? ''));
    const next = Number(searchParams.get('cursor')) + 1;
    const metadata = next < found.length ? { nextCursor: String(next) } : {};
    sendJson(response, 200, { servers: found.slice(next - 1, next), metadata });
  });
  await gateway.api('PATCH', '/settings', { registry_url: origin });
  return Object.assign(registry, { origin, down });
}

/** A registry's row for a hosted server. */
export const hosted = (name, url, remote = {}) => ({
  name,
  remotes: [{ type: 'streamable-http', url, ...remote }],
});
