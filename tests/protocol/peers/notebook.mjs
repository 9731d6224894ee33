// One server's behaviour, to be mounted on either SDK. `via` is how that SDK reaches its client.
import { once } from 'node:events';

const text = (value) => ({ content: [{ type: 'text', text: value }] });
const FORM = { type: 'object', properties: { word: { type: 'string' } }, required: ['word'] };

export const INFO = { name: 'notebook', version: '3.1.4' };
export const OPTIONS = {
  instructions: 'Keeps notes.',
  capabilities: {
    tools: { listChanged: true },
    prompts: { listChanged: true },
    resources: { listChanged: true, subscribe: true },
    completions: {},
    logging: {},
  },
};

/** Returns request handlers by method. Each takes `(params, via)`. */
export function notebook() {
  const cancelled = [];
  const tools = {
    echo: ({ message }) => text(message),
    async count(_, via) {
      for (const progress of [1, 2, 3]) await via.progress({ progress, total: 3 });
      // The SDKs handle a result before a notification that arrives in the same read.
      await new Promise((resolve) => setTimeout(resolve, 100));
      return text('counted');
    },
    async log({ message }, via) {
      await via.log('debug', `quiet ${message}`);
      await via.log('error', `loud ${message}`);
      return text('logged');
    },
    async wait({ message }, via) {
      const aborted = once(via.signal, 'abort');
      await via.progress({ progress: 1 });
      await aborted;
      cancelled.push(message);
      return text('too late');
    },
    cancelled: () => text(cancelled.join()),
    elicit: ({ message }, via) =>
      via.ask('elicitation/create', { message, requestedSchema: FORM }, (answer) =>
        text(answer.content.word),
      ),
    visit: (_, via) =>
      via.ask(
        'elicitation/create',
        { mode: 'url', message: 'Look', url: 'https://example.com/look' },
        (answer) => text(answer.action),
      ),
    sample({ message }, via) {
      const params = { messages: [{ role: 'user', content: { type: 'text', text: message } }], maxTokens: 9 };
      return via.ask('sampling/createMessage', params, (answer) => text(answer.content.text));
    },
    roots: (_, via) => via.ask('roots/list', {}, (answer) => text(answer.roots[0].uri)),
    async grow({ message }, via) {
      tools[message] = () => text('new');
      await via.toolsChanged();
      return text('grown');
    },
    async touch(_, via) {
      await via.resourceUpdated('note://first');
      return text('touched');
    },
  };

  return {
    'tools/list'({ cursor = '0' } = {}) {
      const all = Object.keys(tools).map((name) => ({ name, inputSchema: { type: 'object' } }));
      const end = Number(cursor) + 5;
      return { tools: all.slice(Number(cursor), end), ...(end < all.length && { nextCursor: `${end}` }) };
    },
    'tools/call': (params, via) => tools[params.name](params.arguments ?? {}, via),
    'prompts/list': () => ({ prompts: [{ name: 'greet', arguments: [{ name: 'who' }] }] }),
    'prompts/get': ({ arguments: { who } }) => ({
      messages: [{ role: 'user', content: { type: 'text', text: `Hello, ${who}` } }],
    }),
    'resources/list': () => ({ resources: [{ uri: 'note://first', name: 'first' }] }),
    'resources/templates/list': () => ({
      resourceTemplates: [{ uriTemplate: 'note://by/{id}', name: 'by id' }],
    }),
    'resources/read'({ uri }, via) {
      if (uri === 'note://by/missing') throw via.notFound(uri);
      return { contents: [{ uri, text: `text of ${uri}` }] };
    },
    'completion/complete': ({ ref, argument }) => ({
      completion: { values: [`${ref.name ?? ref.uri} ${argument.value}`] },
    }),
  };
}
