// Isolated, because the suite's mocks listen on every interface.
import { test } from 'node:test';
import { runIsolated } from '../support/index.mjs';

test('the official suite’s auth scenarios', () =>
  runIsolated(`${import.meta.dirname}/conformance.cases.mjs`));
