// `make promises`: records the API and the flags, and a home for this version unless there is one.
import fs from 'node:fs';
import { runCli, runIsolated } from '../support/index.mjs';
import { currentFlags, currentOpenapi, FLAGS_SNAPSHOT, OPENAPI_SNAPSHOT } from './surface.mjs';

fs.writeFileSync(OPENAPI_SNAPSHOT, `${JSON.stringify(await currentOpenapi(), null, 1)}\n`);
fs.writeFileSync(FLAGS_SNAPSHOT, `${(await currentFlags()).join('\n')}\n`);

const version = (await runCli(['--version'])).stdout.trim().split(' ').at(-1);
const folder = `${import.meta.dirname}/homes/${version}`;
if (!fs.existsSync(folder)) await runIsolated(`${import.meta.dirname}/record-home.mjs`, folder);
