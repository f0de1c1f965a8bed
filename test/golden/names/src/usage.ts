import fallback, { app, class as odd, itSAName, proto, tree } from './generated/pools/index.js';

await odd.new({ id: 1 });
await odd["it's-odd"]('*/; }');
export const same = [itSAName === app.clients["it's */ a ../name"], proto, tree, fallback].length;
// @ts-expect-error The literal is kept as it is.
await odd["it's-odd"]('*/ }');
