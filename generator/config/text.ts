import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { placeOfFile } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';

const MAX_MEGABYTES = 5;
const SAVE_AS_UTF8 = 'Save the file as UTF-8.';

/** Reads the config in any Unicode encoding, and ends each of its lines with `\n`. */
export function readConfigText(file: string, report: Report): string {
  if (statSync(file).size > MAX_MEGABYTES * 1_000_000) {
    report.fatal(
      placeOfFile(file),
      `The config is larger than ${MAX_MEGABYTES} MB.`,
      'Move the data to a file of its own, and read that in onInit.',
    );
  }
  const bytes = readFileSync(file);
  const wide = decodeWide(bytes);
  const text = (wide ?? bytes.toString()).replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
  const refuse = (start: number, cause: string): never =>
    report.fatal(
      { file, text: text.replace(/[^\P{Cc}\n\t]/gu, '?'), start, end: start + 1 },
      cause,
      SAVE_AS_UTF8,
    );

  if (text.includes('\0')) refuse(text.indexOf('\0'), 'The config holds bytes that are not text.');
  // Which code page it is cannot be known, and matters only outside comments.
  const unknown =
    wide === undefined && !isUtf8(bytes) && /^[^#\n]*?(?:\S#[^#\n]*?)*\uFFFD/m.exec(text);
  if (unknown) refuse(unknown.index + unknown[0].length - 1, 'This character is not UTF-8.');
  return text;
}

/** UTF-16 and UTF-32 show by their mark or, as YAML specifies, by the zeros in the first letter. */
function decodeWide(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|..000000)/.test(start)) return decodeUtf32(bytes, true);
  if (/^(0000feff|000000)/.test(start)) return decodeUtf32(bytes, false);
  const whole = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  if (/^(fffe|..00)/.test(start)) return whole.toString('utf16le');
  return /^(feff|00)/.test(start) ? whole.swap16().toString('utf16le') : undefined;
}

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = '';
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const point = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    text += point <= 0x10ffff ? String.fromCodePoint(point) : '\0';
  }
  return text;
}
