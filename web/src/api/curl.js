// Requests as commands for a POSIX shell.

/** @param {string} word */
const quoted = (word) => (/^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/**
 * The key is named and never written out, since commands get pasted where others read them.
 * @param {string[]} words
 * @param {boolean} keyed
 */
export function curl(words, keyed) {
  const key = keyed ? ['-H "Authorization: Bearer $ISOQUILT_KEY"'] : [];
  return ["curl", ...key, ...words.map(quoted)].join(" ");
}
