// The real jobs as the peers take them, with one argument each. Those named `...Text` take and give JSON.
import { syntaxTree, select, total, withVersion } from '../../real-app/dist/work.js';

export { render } from '../../real-app/dist/work.js';
export { syntaxTree as parse, select, total };

export const release = ([lock, version]) => withVersion(lock, version);
export const selectText = (count) => JSON.stringify(select(count));
export const totalText = (text) => total(JSON.parse(text));
export const releaseText = (text) => JSON.stringify(release(JSON.parse(text)));
