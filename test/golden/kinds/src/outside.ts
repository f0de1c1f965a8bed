export const pick = (loads: number[]): number => loads.indexOf(Math.min(...loads));

export function broadcast(room: string, text: string): number {
  return room.length + text.length;
}
