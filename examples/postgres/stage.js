// Starts three local PostgreSQL servers, and hands the example one of them to stop and start.
import { pathToFileURL } from 'node:url';
import { startPostgres } from '../../test/support/servers.js';

// Exiting, unlike dying of the signal, removes the servers' folders.
process.on('SIGINT', () => process.exit(130));

const servers = await Promise.all([startPostgres(), startPostgres(), startPostgres()]);
process.env.DATABASE_URLS = servers.map((server) => server.url).join(',');

const { main } = await import(pathToFileURL(process.argv[2]).href);
await main(servers[1]);
await Promise.all(servers.map((server) => server.remove()));
