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
  const remote = { url, headers: literal };
  /** A file in the form that most clients have, with these fields added to `docs` and to `files`. */
  const usual = (file, docs = {}, more = {}, key = 'mcpServers') => ({
    file,
    text: pretty({ [key]: { docs: { ...remote, ...docs }, files: { ...files, ...more } } }),
  });
  const [http, stdio] = [{ type: 'http' }, { type: 'stdio' }];
  const fromVariable = { headers: bearer('${DOCS_TOKEN}') };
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
    'amazon-q': { ...usual('.aws/amazonq/mcp.json', http, { timeout: 120000 }), raised: /"timeout": 600000/ },
    amp: usual('.config/amp/settings.json', fromVariable, {}, 'amp.mcpServers'),
    antigravity: usual('.gemini/antigravity/mcp_config.json', { url: undefined, serverUrl: url }),
    anythingllm: usual('.config/anythingllm-desktop/storage/plugins/anythingllm_mcp_servers.json', {
      type: 'streamable',
    }),
    boltai: usual('.boltai/mcp.json'),
    continue: {
      file: '.continue/config.yaml',
      text: `name: Mine
version: 1.0.0
schema: v1
mcpServers:
  - name: docs # hosted
    type: streamable-http
    url: ${url}
    requestOptions:
      headers:
        Authorization: Bearer \${{ secrets.DOCS_TOKEN }}
  - name: files
    command: /no/such/server
    args:
      - --root
      - /srv
models: []
`,
    },
    copilot: usual(
      '.copilot/mcp-config.json',
      { ...http, ...fromVariable, tools: ['*'] },
      { type: 'local', tools: ['*'] },
    ),
    crush: usual('.config/crush/crush.json', { ...http, headers: bearer('$DOCS_TOKEN') }, stdio, 'mcp'),
    droid: usual('.factory/mcp.json', http, { ...stdio, disabled: false }),
    grok: {
      file: '.grok/config.toml',
      raised: /tool_timeout_sec = 600\b/,
      text: `[mcp_servers]
docs = { url = "${url}", bearer_token_env_var = "DOCS_TOKEN" }
files = { command = "/no/such/server", args = ["--root", "/srv"] }
`,
    },
    hermes: {
      file: '.hermes/config.yaml',
      raised: /timeout: 600\b/,
      text: `model: x
mcp_servers:
  docs:
    url: "${url}"
    headers:
      Authorization: "Bearer \${env:DOCS_TOKEN}"
  files:
    command: "/no/such/server"
    args: ["--root", "/srv"]
`,
    },
    jan: usual(
      '.local/share/Jan/data/mcp_config.json',
      { ...http, command: '', args: [], active: true },
      { env: {}, active: true },
    ),
    junie: usual('.junie/mcp/mcp.json'),
    kilo: {
      ...usual(
        '.config/kilo/kilo.jsonc',
        { type: 'remote', headers: bearer('{env:DOCS_TOKEN}') },
        { type: 'local', command: [files.command, ...files.args], args: undefined },
        'mcp',
      ),
      raised: /"timeout": 600000/,
    },
    kimi: {
      ...usual('.kimi-code/mcp.json', { headers: undefined, bearerTokenEnvVar: 'DOCS_TOKEN' }),
      raised: /"toolTimeoutMs": 600000/,
    },
    kiro: usual('.kiro/settings/mcp.json', fromVariable, { disabled: false, autoApprove: [] }),
    'lm-studio': usual('.lmstudio/mcp.json'),
    omp: { ...usual('.omp/agent/mcp.json', { ...http, ...fromVariable }), raised: /"timeout": 600000/ },
    pi: usual('.pi/agent/mcp.json'),
    qwen: {
      ...usual('.qwen/settings.json', { url: undefined, httpUrl: url, headers: bearer('$DOCS_TOKEN') }),
      raised: /"timeout": 1200000/,
    },
    roo: {
      ...usual(
        '.config/Code/User/globalStorage/rooveterinaryinc.roo-cline/settings/mcp_settings.json',
        { type: 'streamable-http' },
        { alwaysAllow: [] },
      ),
      raised: /"timeout": 600\b/,
    },
    warp: usual('.warp/.mcp.json'),
    witsy: usual('.config/Witsy/settings.json'),
  };
}
