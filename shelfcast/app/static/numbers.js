// Reading numbers as people type and paste them, with a decimal point or comma and any separator of thousands.

/** Input that cannot be used. Its message is for the person who gave it. */
export class Unusable extends Error {
  name = "Unusable";
}

const MARKS = [".", ","];
const LARGEST = 1e12;

/** NaN if the digits are no number with that decimal mark. */
function valueWith(digits, mark) {
  const thousands = mark === "." ? "," : ".";
  const form = new RegExp(`^(\\d*|[1-9]\\d{0,2}([${thousands}'’\\s])\\d{3}(?:\\2\\d{3})*)(?:[${mark}](\\d+))?$`);
  const [, whole, , decimals] = digits.match(form) ?? [];
  return whole || decimals ? Number(`${whole.replace(/\D/g, "") || 0}.${decimals ?? 0}`) : NaN;
}

/**
 * The ways to read texts that were entered together: one, or two if only a person can tell, as for 1,200 alone.
 * Each is a list of { text, sign, size, isPercent }, where `sign` is 1, -1, or 0 for none.
 */
export function readingsOf(texts) {
  const parts = texts.map((text) => {
    const [, sign, digits, percent] = text.trim().match(/^=?\s*([+\-−]?)\s*(.*?)\s*(%?)$/s);
    if (!MARKS.some((mark) => valueWith(digits, mark) <= LARGEST)) throw new Unusable(`“${text.slice(0, 40)}” is not a number that can be used, so nothing was changed.`);
    return { text, digits, sign: sign === "+" ? 1 : sign ? -1 : 0, isPercent: !!percent };
  });
  const readings = MARKS.map((mark) => parts.map((part) => ({ ...part, size: valueWith(part.digits, mark) })));
  const whole = readings.filter((reading) => reading.every(({ size }) => !Number.isNaN(size)));
  if (!whole.length) {
    const [one, other] = readings.map((reading) => reading.find(({ size }) => Number.isNaN(size)).text);
    throw new Unusable(`“${one}” and “${other}” use different decimal marks, so nothing was changed. Write all the numbers alike.`);
  }
  return whole.length === 2 && whole[0].every(({ size }, at) => size === whole[1][at].size) ? [whole[0]] : whole;
}

/** Calls `use` with the right reading: at once if there is one, and otherwise when the person has chosen. */
export function choose(readings, use, abandon = () => {}) {
  if (readings.length === 1) return use(readings[0]);
  const at = readings[0].findIndex(({ size }, place) => size !== readings[1][place].size);
  const [decimals, thousands] = readings.toSorted((one, other) => one[at].size - other[at].size);
  const dialog = document.getElementById("ambiguous");
  dialog.querySelector("h2 span").textContent = `“${decimals[at].text}”`;
  dialog.querySelector("[value=decimals]").textContent = `Decimals: ${decimals[at].size}`;
  dialog.querySelector("[value=thousands]").textContent = `Thousands: ${thousands[at].size}`;
  dialog.returnValue = "";
  dialog.addEventListener("close", () => (dialog.returnValue ? use({ decimals, thousands }[dialog.returnValue]) : abandon()), { once: true });
  dialog.showModal();
}
