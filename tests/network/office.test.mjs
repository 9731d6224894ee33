import { test } from 'node:test';
import { runIsolated } from '../support/index.mjs';

test('real proxies and a real nginx', () => runIsolated(`${import.meta.dirname}/office.cases.mjs`));
