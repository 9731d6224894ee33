// How often search finds the right tool among those of published MCP servers, and what their lists weigh.
import fs from 'node:fs';
import { AGENT, Gateway } from './support/gateway.ts';
import { printTable, scratchDir } from './support/system.ts';

/** They list their tools without asking their services, so any text does for a key. */
const SERVERS: Record<string, [program: string, variables?: string[]]> = {
  airtable: ['airtable-mcp-server', ['AIRTABLE_API_KEY']],
  brave: ['mcp-server-brave-search', ['BRAVE_API_KEY']],
  browser: ['playwright-mcp'],
  files: ['mcp-server-filesystem'],
  github: ['mcp-server-github'],
  gitlab: ['mcp-server-gitlab', ['GITLAB_PERSONAL_ACCESS_TOKEN']],
  hubspot: ['mcp-hubspot', ['PRIVATE_APP_ACCESS_TOKEN']],
  kubernetes: ['mcp-server-kubernetes'],
  maps: ['mcp-server-google-maps', ['GOOGLE_MAPS_API_KEY']],
  memory: ['mcp-server-memory'],
  notion: ['notion-mcp-server'],
  slack: ['mcp-server-slack', ['SLACK_BOT_TOKEN', 'SLACK_TEAM_ID']],
};

interface Tools {
  tools: { name: string }[];
}

interface Query {
  kind: string;
  text: string;
  /** Any of these is right. */
  tools: string[];
}

function readQueries(): Query[] {
  const lines = fs.readFileSync(`${import.meta.dirname}/queries.tsv`, 'utf8').split('\n');
  return lines
    .filter((line) => line && !line.startsWith('#'))
    .map((line) => line.split('\t'))
    .map(([kind = '', text = '', tools = '']) => ({ kind, text, tools: tools.split(' ') }));
}

export async function search(): Promise<void> {
  const gateway = await Gateway.start();
  await gateway.setAgent({ tool_rules: [] });
  for (const [name, [program, variables = []]] of Object.entries(SERVERS)) {
    const args = [
      `${import.meta.dirname}/servers/node_modules/.bin/${program}`,
      ...(name === 'files' ? [scratchDir()] : []),
    ];
    const env = Object.fromEntries(variables.map((variable) => [variable, 'unused']));
    await gateway.add(name, { command: process.execPath, args, env, idle_seconds: 1 });
  }
  const client = await gateway.connect();
  const names = new Set((await client.result<Tools>('tools/list')).tools.map((tool) => tool.name));

  const sizes: (string | number)[][] = [['Mode', 'Tools listed', 'kB', 'Tokens, estimated']];
  for (const mode of ['all', 'search']) {
    await gateway.setAgent({ tool_mode: mode });
    const list = await client.result<Tools>('tools/list');
    const { token_estimate } = await gateway.api<{ token_estimate: number }>('GET', `/agents/${AGENT}`);
    sizes.push([mode, list.tools.length, JSON.stringify(list).length / 1000, token_estimate]);
  }
  printTable(`The tool list of ${Object.keys(SERVERS).length} published servers`, sizes);

  const ranks = new Map<string, number[]>();
  for (const { kind, text, tools } of readQueries()) {
    const unknown = tools.find((tool) => !names.has(tool));
    if (unknown) throw new Error(`The label ${unknown} names no tool.`);
    const call = { name: 'search_tools', arguments: { query: text, limit: 5 } };
    const found = (await client.result<{ structuredContent: Tools }>('tools/call', call)).structuredContent
      .tools;
    const rank = found.findIndex((tool) => tools.includes(tool.name));
    for (const group of [kind, 'all']) ranks.set(group, [...(ranks.get(group) ?? []), rank]);
  }
  const rows = [...ranks].map(([kind, all]) => [
    kind,
    all.length,
    all.filter((rank) => rank === 0).length,
    all.filter((rank) => rank >= 0).length,
  ]);
  printTable('Search', [['Queries', 'Count', 'Right tool first', 'In the first five'], ...rows.sort()]);
}
