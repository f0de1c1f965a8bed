// The fault runs, as docs/reliability.md describes them: npm run faults [-- --bank --seed N ...]
await import(process.argv.includes('--bank') ? './bank/run.js' : './jobs.js');
