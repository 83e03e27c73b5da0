// The rows of a proposed order: what follows from a quantity as it is typed, and moving between the quantities.

const QUANTITY = /^(?:(?:\d{1,14}|[1-9]\d{0,2}(?:,\d{3}){1,3})(?:\.\d*)?|\.\d+)$/; // as the server reads it
const format = (options) => new Intl.NumberFormat("en-GB", options).format;
const units = format({ maximumFractionDigits: 3 });
const days = format({ maximumFractionDigits: 0 });
const money = format({ minimumFractionDigits: 2, maximumFractionDigits: 2 });

export const lineOf = (element) => JSON.parse(element.closest("[data-line]").dataset.line);
export const quantityOf = (text) => (QUANTITY.test(text.trim()) ? Number(text.replaceAll(",", "")) : NaN);
export const isSame = (one, other) => Math.abs(one - other) <= 1e-9;

function hintFor(quantity, { pack, minimum, held }) {
  if (Number.isNaN(quantity)) return "Type a number, or 0";
  if (held !== null && quantity > Math.max(held, 0)) return `The source has only ${units(Math.max(held, 0))}`;
  const packs = quantity / pack;
  if (pack && Math.abs(packs - Math.round(packs)) > 1e-6) {
    return `Whole packs: ${units(Math.floor(packs) * pack)} or ${units(Math.ceil(packs) * pack)}`;
  }
  return quantity > 0 && quantity < minimum ? `The minimum is ${units(minimum)}` : "";
}

/** `edit` is the unsaved one of this row, if there is any. */
export function showLine(row, edit) {
  const line = lineOf(row);
  const quantity = edit ? quantityOf(edit.text) : line.saved;
  const isValid = !Number.isNaN(quantity);
  const write = (selector, text) => row.querySelector(selector)?.replaceChildren(text);
  // Sales that are lost before the delivery use up none of it.
  write("[data-after]", isValid && quantity && line.daily ? ` → ${days(Math.max(line.position + line.lost + quantity, 0) / line.daily)}` : "");
  write("[data-value]", isValid && quantity && line.cost !== null ? money(quantity * line.cost) : "–");
  write("[data-hint]", hintFor(quantity, line));
  const input = row.querySelector("input");
  if (!input) return;
  const text = edit?.text ?? input.defaultValue;
  const isBeingTyped = input === document.activeElement && isSame(quantityOf(input.value), quantity); // such as "12."
  if (input.value !== text && !isBeingTyped) input.value = text;
  input.ariaInvalid = isValid ? null : "true";
  input.classList.toggle("edited", !!edit);
  row.querySelector("[data-reset]").hidden = isSame(quantity, line.proposed);
}

addEventListener("focusin", ({ target }) => target.matches("[data-line] input") && target.select());
addEventListener("keydown", (event) => {
  const step = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || !event.target.matches("[data-line] input")) return;
  event.preventDefault();
  const inputs = [...document.querySelectorAll("[data-line] input")];
  const onward = event.key === "Enter" && step > 0 && (document.getElementById("page-next") ?? document.getElementById("open-approval"));
  (inputs[inputs.indexOf(event.target) + step] || onward || event.target).focus();
});
