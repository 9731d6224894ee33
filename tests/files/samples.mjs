// One file for each client, as its users write it, with the servers that it stands for.
import fs from 'node:fs';
import path from 'node:path';

/** Writes a file, and the folders above it. */
export function save(file, content) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
  return file;
}

const pretty = (value) => `${JSON.stringify(value, null, 2)}\n`;

/** What the samples' variables stand for. */
export const VARIABLES = { DOCS_TOKEN: 'token-from-the-environment' };

/**
 * Each sample has a remote server `docs` at `url`, which is sent `Bearer $DOCS_TOKEN`, and a command `files`.
 * `raised` matches the timeout that connecting writes, for a client that has one.
 */
export function samples(url) {
  const files = { command: '/no/such/server', args: ['--root', '/srv'] };
  const bearer = (reference) => ({ Authorization: `Bearer ${reference}` });
  const literal = bearer(VARIABLES.DOCS_TOKEN);
  return {
    'claude-desktop': {
      file: '.config/Claude/claude_desktop_config.json',
      text: pretty({
        globalShortcut: '',
        mcpServers: {
          docs: {
            command: 'npx',
            args: ['-y', 'mcp-remote', url, '--header', 'Authorization:${AUTH}'],
            env: { AUTH: literal.Authorization },
          },
          files,
        },
      }),
    },
    'claude-code': {
      file: '.claude.json',
      raised: /"timeout": 100800000/,
      text: pretty({
        numStartups: 7,
        mcpServers: { docs: { type: 'http', url, headers: bearer('${DOCS_TOKEN:-none}') } },
        projects: { '/srv/app': { history: [{ display: 'hello' }], mcpServers: { files } } },
      }),
    },
    cursor: {
      file: '.cursor/mcp.json',
      text: JSON.stringify({ mcpServers: { docs: { url, headers: bearer('${env:DOCS_TOKEN}') }, files } }),
    },
    vscode: {
      file: '.config/Code/User/mcp.json',
      text: `{
\t// mine
\t"servers": {
\t\t"docs": { "type": "http", "url": "${url}", "headers": { "Authorization": "Bearer \${env:DOCS_TOKEN}" } },
\t\t"files": { "type": "stdio", "command": "/no/such/server", "args": ["--root", "\${input:root}"] },
\t},
\t"inputs": [{ "id": "root", "type": "promptString", "default": "/srv" }]
}`,
    },
    windsurf: {
      file: '.codeium/windsurf/mcp_config.json',
      text: pretty({ mcpServers: { docs: { serverUrl: url, headers: bearer('${env:DOCS_TOKEN}') }, files } }),
    },
    zed: {
      file: '.config/zed/settings.json',
      raised: /"timeout": 600\b/,
      text: `// Zed settings
{
  "context_servers": {
    "an-extension": { "settings": {} },
    "docs": { "url": "${url}", "headers": ${JSON.stringify(literal)} },
    "files": { "command": { "path": "/no/such/server", "args": ["--root", "/srv"] } }, // the old form
  },
  "theme": "One Dark",
}
`,
    },
    cline: {
      file: '.cline/data/settings/cline_mcp_settings.json',
      raised: /"timeout": 600\b/,
      text: pretty({
        mcpServers: {
          docs: { transport: { type: 'streamableHttp', url, headers: bearer('${env:DOCS_TOKEN}') } },
          files: { ...files, disabled: false, autoApprove: [] },
        },
      }),
    },
    codex: {
      file: '.codex/config.toml',
      raised: /tool_timeout_sec = 600\b/,
      text: `model = "x" # mine

[mcp_servers.docs]
url = "${url}"
bearer_token_env_var = "DOCS_TOKEN"

[mcp_servers.files]
command = "/no/such/server"
args = ["--root", "/srv"]

[tui]
notifications = true
`,
    },
    gemini: {
      file: '.gemini/settings.json',
      raised: /"timeout": 1200000/,
      text: pretty({
        mcp: { allowed: [] },
        mcpServers: {
          docs: { httpUrl: url, headers: bearer('$DOCS_TOKEN') },
          files: { ...files, trust: true },
        },
      }),
    },
    goose: {
      file: '.config/goose/config.yaml',
      raised: /timeout: 600\b/,
      text: `GOOSE_MODE: auto
extensions:
  developer: # built in
    enabled: true
    type: builtin
  docs:
    enabled: true
    type: streamable_http
    uri: ${url}
    env_keys: [DOCS_TOKEN]
    headers:
      Authorization: Bearer $DOCS_TOKEN
  files:
    enabled: true
    type: stdio
    cmd: /no/such/server
    args:
    - --root
    - /srv
`,
    },
    opencode: {
      file: '.config/opencode/opencode.jsonc',
      raised: /"timeout": 600000/,
      text: `{
  /* mine */
  "mcp": {
    "docs": { "type": "remote", "url": "${url}", "headers": { "Authorization": "Bearer {env:DOCS_TOKEN}" } },
    "files": { "type": "local", "command": ["/no/such/server", "--root", "/srv"] },
  },
}
`,
    },
  };
}
