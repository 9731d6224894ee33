import { test } from 'node:test';
import { runIsolated } from '../support/index.mjs';

test('every recorded home opens whole', () => runIsolated(`${import.meta.dirname}/homes.cases.mjs`));
