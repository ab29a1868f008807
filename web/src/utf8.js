// Strings to UTF-8 and back. As in Python, a byte that is not UTF-8 is a lone surrogate from
// U+DC80 to U+DCFF, so that every word of a model has a spelling that leads back to it.

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const LONE_SURROGATE = /\p{Surrogate}/u;
const ESCAPES = 0xdc00;
// Up to this length, a loop is quicker than a call to the encoder.
const SHORT = 24;

/**
 * Write text into `bytes`, which has room for 3 bytes a code unit, and return the bytes used.
 * @param {string} text
 * @param {Uint8Array} bytes
 */
export function encode(text, bytes) {
  if (text.length <= SHORT) {
    let bits = 0;
    for (let i = 0; i < text.length; i++) bits |= bytes[i] = text.charCodeAt(i);
    if (bits < 0x80) return text.length;
  }
  const { written } = encoder.encodeInto(text, bytes);
  if (written === text.length || !LONE_SURROGATE.test(text)) return written;
  let used = 0;
  for (const character of text) {
    const byte = character.charCodeAt(0) - ESCAPES;
    if (byte >= 0x80 && byte <= 0xff) bytes[used++] = byte;
    else used += encoder.encodeInto(character, bytes.subarray(used)).written;
  }
  return used;
}

/**
 * The text that some bytes spell.
 * @param {Uint8Array} bytes
 */
export function decode(bytes) {
  const whole = decoder.decode(bytes);
  if (!whole.includes("\ufffd")) return whole;
  let text = "";
  for (let at = 0; at < bytes.length;) {
    const first = bytes[at];
    const part = bytes.subarray(at, at + Math.max(1, Math.clz32(~(first << 24))));
    const [character] = decoder.decode(part);
    const isValid = character !== "\ufffd" || part.join() === "239,191,189";
    text += isValid ? character : String.fromCharCode(ESCAPES + first);
    at += isValid ? part.length : 1;
  }
  return text;
}
