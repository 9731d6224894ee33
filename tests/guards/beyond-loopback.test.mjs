import { test } from 'node:test';
import { runIsolated } from '../support/index.mjs';

test('the guards that involve an address beyond loopback', () =>
  runIsolated(`${import.meta.dirname}/beyond-loopback.cases.mjs`));
