/** Before a URL's host, and after a name such as `password=`. A `file:///` path is neither. */
const SECRETS =
  /(?<=:\/\/)[^\s/]\S{0,511}(?=@)|(?<=(?:password|pwd|secret|token|key)=)[^\s&;'"]+/gi;

/** A user's text, as short as `limit` and without the credentials that can be recognised. */
export function redact(text: string, limit: number): string {
  // The cut must not fall inside a secret, whose first half would no longer be recognised.
  const short = text.length > limit ? text.slice(0, limit).replace(/\S{0,512}$/, '…') : text;
  return short.replace(SECRETS, '***');
}

/** An endpoint may have credentials and no scheme. */
export function redactEndpoint(endpoint: string): string {
  return redact(endpoint.replace(/^(\w[\w+.-]*:\/\/)?.*@/s, '$1***@'), 1000);
}
