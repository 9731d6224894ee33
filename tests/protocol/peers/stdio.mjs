// Usage: stdio.mjs legacy|modern
const { serveStdio } = await import(`./${process.argv[2]}.mjs`);
await serveStdio();
