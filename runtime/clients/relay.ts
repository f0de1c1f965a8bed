import type { Caller } from '../app/caller.js';
import type { Host } from '../hosts/host.js';
import type { Request } from '../wire/messages.js';
export function relay(_host: Host, _caller: Caller, _request: Request): void {}
