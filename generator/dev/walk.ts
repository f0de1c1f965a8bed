import { readdirSync, type Dirent } from 'node:fs';

/** Enough for a project. A home folder is not to be read whole. */
const MOST_FOLDERS = 2000;

/** What lies under `root`, nearest first, apart from installed packages and hidden folders. */
export function walk(root: string): { folders: string[]; files: string[] } {
  const folders = [root];
  const files: string[] = [];
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      const path = `${folder}/${entry.name}`;
      if (entry.isFile()) files.push(path);
      const isOwn = entry.isDirectory() && !/^(node_modules$|\.)/.test(entry.name);
      if (isOwn && folders.length < MOST_FOLDERS) folders.push(path);
    }
  }
  return { folders, files };
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
