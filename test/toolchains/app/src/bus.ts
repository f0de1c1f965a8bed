export const notes: string[] = [];

export function note(text: string): number {
  return notes.push(text);
}
