// Ignores the second half of a double click, or of Enter pressed twice.
//
// By then the first has often had its effect, and the second would meet another button: the next row's, or a dialog's.

const TWICE_MILLISECONDS = 500;
let first = null; // the control that was pressed last, unless something was typed or moved since
let pressedAt = 0;
let isHeld = false;

addEventListener("keydown", ({ key, repeat }) => {
  isHeld = repeat;
  if (key !== "Enter" && key !== " ") first = null;
}, true);
addEventListener("input", () => (first = null), true);

addEventListener("click", (event) => {
  const control = event.target.closest("button, a[href]");
  if (!event.isTrusted) return; // a shortcut's
  const isByKey = event.detail === 0;
  const isSoon = isHeld || event.timeStamp < pressedAt + TWICE_MILLISECONDS;
  const isSecond = isByKey ? isSoon && control?.matches("button") : event.detail > 1;
  // A control that saves nothing, such as Next, may be pressed as fast as one likes.
  const mayRepeat = control?.type !== "submit" && (control === first || (control?.id && control.id === first?.id));
  if (control && first && isSecond && !mayRepeat) {
    event.preventDefault();
    event.stopImmediatePropagation();
  } else {
    [first, pressedAt] = [control, isByKey ? event.timeStamp : 0];
  }
}, true);
