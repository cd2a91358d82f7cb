/** One text as different editors save it. Its characters must be in Latin-1. */
export function savedForms(text) {
  const crlf = text.replaceAll("\n", "\r\n");
  const utf16 = (content) => Buffer.from(content, "utf16le");
  return {
    "UTF-8 with a byte-order mark": Buffer.from(`\ufeff${text}`),
    "UTF-16, little-endian": utf16(`\ufeff${crlf}`),
    "UTF-16, big-endian": utf16(`\ufeff${text}`).swap16(),
    "UTF-16 with no mark": utf16(text),
    "a legacy code page": Buffer.from(crlf, "latin1"),
    "CR line ends": Buffer.from(text.replaceAll("\n", "\r")),
    "no final line end": Buffer.from(text.trimEnd()),
    "a DOS end-of-file mark": Buffer.from(`${crlf}\x1a`),
  };
}
