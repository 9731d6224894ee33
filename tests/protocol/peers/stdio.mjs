// Usage: stdio.mjs legacy|modern [MILLISECONDS_TO_START]
import { setTimeout as sleep } from 'node:timers/promises';

const [era, delay = 0] = process.argv.slice(2);
const [{ serveStdio }] = await Promise.all([import(`./${era}.mjs`), sleep(Number(delay))]);
await serveStdio();
