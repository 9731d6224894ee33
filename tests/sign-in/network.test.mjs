// Isolated, so that its made-up names are never looked up anywhere.
import { test } from 'node:test';
import { runIsolated } from '../support/index.mjs';

test('proxies and certificates', () => runIsolated(`${import.meta.dirname}/network.cases.mjs`));
