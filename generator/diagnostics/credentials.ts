/** The user and password of a URL, before its host or in its query. */
const CREDENTIALS = /(?<=:\/\/)\S+(?=@)|(?<=[?&]\w*password=)[^\s&'"]+/gi;

export function holdsCredentials(text: string): boolean {
  return text.search(CREDENTIALS) >= 0;
}

/** Keeps the text's length, so that columns stay true. */
export function hideCredentials(text: string): string {
  return text.replace(CREDENTIALS, (secret) => '*'.repeat(secret.length));
}
