// A table that works like a spreadsheet: moving, selecting a range, editing, copying and pasting.
//
// The table has role="grid", an id, and its columns' keys in data-columns. A row has a data-key, a cell may have a
// data-value, and a <td> can be edited unless it is aria-readonly. The table's contents may be replaced at any time,
// if `restore` or `refocus` is called afterwards. The grid stores no value: it tells the handlers given to `handle`.

const GRID = "[role=grid]";
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-10, 0], PageDown: [10, 0] };
const ranges = new Map(); // by the table's id: the keys of the anchor and of the active cell
let handlers, editing, dragged, lastPointer;

/**
 * `enter(cells, text)` and `paste(pairs of cell and text)` may throw an error to refuse. `clear(cells)` is for Delete.
 * `locked(cell)` gives the reason why a cell cannot be edited, and `refuse(message)` shows one.
 */
export const handle = (given) => (handlers = given);

const columnsOf = (table) => JSON.parse(table.dataset.columns);
const placeOf = (cell) => [cell.parentElement.rowIndex, cell.cellIndex];
const keysOf = (cell) => [cell.parentElement.dataset.key, columnsOf(cell.closest(GRID))[cell.cellIndex]];
const cellAt = (table, row, column) => table.rows[row]?.cells[column];
const cellOf = (target) => target.closest?.(`${GRID} :is(th, td)`);
const isOpen = (cell) => !!cell?.matches("td:not([aria-readonly])");
const valueOf = (cell) => cell.dataset.value ?? cell.textContent.trim().replace(/\s+/g, " ");
const within = (value, count) => Math.max(0, Math.min(value, count - 1));

/** What the handlers get for a cell. It stays true when the table changes. */
const described = (cell) => ({ row: { ...cell.parentElement.dataset }, column: keysOf(cell)[1], value: valueOf(cell), isOpen: isOpen(cell) });

function found(table, [rowKey, columnKey]) {
  return [...table.rows].find((row) => row.dataset.key === rowKey)?.cells[columnsOf(table).indexOf(columnKey)];
}

/** The anchor and the active cell. A range whose cells have gone is forgotten. */
function endsOf(table) {
  const ends = ranges.get(table.id)?.map((keys) => found(table, keys));
  if (ends?.every(Boolean)) return ends;
  ranges.delete(table.id);
  const first = table.querySelector("td:not([aria-readonly])") ?? table.tBodies[0].rows[0].cells[0];
  return [first, first];
}

/** The selected cells, row by row. */
function blockOf(table) {
  const [[top, left], [bottom, right]] = endsOf(table).map(placeOf);
  const between = (list, one, other) => [...list].slice(Math.min(one, other), Math.max(one, other) + 1);
  return between(table.rows, top, bottom).map((row) => between(row.cells, left, right));
}

/** The selected cells that can be edited. Only one grid of the page has a selection. */
export function selection() {
  const table = [...document.querySelectorAll(GRID)].find((each) => endsOf(each) && ranges.has(each.id));
  return table ? blockOf(table).flat().filter(isOpen).map(described) : [];
}

/** Marks the selection, and makes the active cell the grid's one stop for Tab. */
export function restore(table) {
  const active = endsOf(table)[1];
  const selected = new Set(ranges.has(table.id) ? blockOf(table).flat() : []);
  for (const link of table.querySelectorAll("a:not([tabindex])")) link.tabIndex = -1;
  for (const cell of table.querySelectorAll("th, td")) {
    if (cell.getAttribute("tabindex") !== (cell === active ? "0" : "-1")) cell.tabIndex = cell === active ? 0 : -1;
    if (selected.has(cell) !== (cell.ariaSelected === "true")) cell.ariaSelected = selected.has(cell) ? "true" : null;
    if (cell === active) cell.id = `${table.id}-active`;
    else cell.removeAttribute("id");
  }
}

/** For a table that was changed in place. If rows have moved, the focus follows the active cell. */
export function refocus(table) {
  restore(table);
  const active = endsOf(table)[1];
  if (!editing && table.contains(document.activeElement) && !active.contains(document.activeElement)) active.focus({ preventScroll: true });
}

function select(cell, { extend = false, focus = true } = {}) {
  const table = cell.closest(GRID);
  const anchor = extend ? endsOf(table)[0] : cell;
  ranges.clear();
  ranges.set(table.id, [keysOf(anchor), keysOf(cell)]);
  document.querySelectorAll(GRID).forEach(restore);
  if (!focus) return;
  cell.focus({ preventScroll: true });
  cell.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function move(cell, [down, right], extend = false) {
  const table = cell.closest(GRID);
  const [row, column] = placeOf(cell);
  select(cellAt(table, within(row + down, table.rows.length), within(column + right, table.rows[0].cells.length)), { extend });
}

/** Whether the handler took it. */
function attempt(act) {
  try {
    act();
    return true;
  } catch (error) {
    if (error.name !== "Unusable") throw error;
    handlers.refuse(error.message);
    return false;
  }
}

/** With `typed`, that replaces the cell's value, and the arrows leave the cell. */
function startEditing(active, typed) {
  const open = blockOf(active.closest(GRID)).flat().filter(isOpen);
  if (!open.length) return handlers.refuse(handlers.locked(described(active)));
  const cell = isOpen(active) ? active : open[0];
  const input = Object.assign(document.createElement("input"), { value: typed ?? valueOf(cell), inputMode: "decimal", autocomplete: "off" });
  input.ariaLabel = `${valueOf(cell.parentElement.cells[0])}, ${valueOf(cellAt(cell.closest(GRID), 0, cell.cellIndex))}`;
  input.dataset.unsaved = "";
  editing = { input, cell, cells: open.map(described), isTyped: typed !== undefined, isTouched: typed !== undefined };
  input.addEventListener("input", () => (editing.isTouched = true));
  input.addEventListener("blur", () => editing?.input === input && document.hasFocus() && finishEditing({ isLeaving: true }));
  cell.append(input);
  input.focus();
  if (!editing.isTyped) input.select();
}

/** Text that is refused stays in the editor, unless the focus has left it. Gives whether the editor closed. */
function finishEditing({ keep = true, isLeaving = false } = {}) {
  const own = editing;
  editing = null;
  const text = own.input.value.trim();
  if (!isLeaving) endsOf(own.cell.closest(GRID))[1].focus({ preventScroll: true });
  own.input.remove();
  const enter = () => (text ? handlers.enter(own.cells, text) : handlers.clear(own.cells));
  if (!keep || !own.isTouched || attempt(enter) || isLeaving) return true;
  own.cell.append(Object.assign(own.input, { ariaInvalid: "true" }));
  own.input.focus();
  editing = own;
  return false;
}

function keyInEditor(event) {
  const { cell, cells, isTyped } = editing;
  const [row, column] = placeOf(cell);
  const way = event.shiftKey ? -1 : 1;
  const isAlone = ![1, -1].some((down) => isOpen(cellAt(cell.closest(GRID), row + down, column)));
  const onwards = isAlone ? [0, way] : [way, 0];
  const step = { Enter: cells.length > 1 ? null : onwards, Tab: [0, way], Escape: null, ...(isTyped ? STEPS : {}) }[event.key];
  if (step === undefined || event.isComposing) return;
  event.preventDefault();
  if (finishEditing({ keep: event.key !== "Escape" }) && step && !document.querySelector("dialog[open]")) move(cell, step);
}

function keyInGrid(event, cell) {
  const table = cell.closest(GRID);
  const hasControl = event.ctrlKey || event.metaKey;
  const far = (step) => step.map((each) => each * 1e6);
  const step = STEPS[event.key] ?? { Home: far([-hasControl, -1]), End: far([+hasControl, 1]) }[event.key];
  if (event.altKey) return;
  if (step) move(cell, hasControl ? far(step) : step, event.shiftKey);
  else if (hasControl && event.key === "a") {
    select(table.tBodies[0].rows[0].cells[0], { focus: false });
    ranges.get(table.id)[0] = keysOf(table.querySelector("tbody tr:last-child > :last-child"));
    select(table.tBodies[0].rows[0].cells[0], { extend: true });
  } else if (hasControl) return;
  else if (event.key === "Enter" && cell.querySelector("a")) cell.querySelector("a").click();
  else if (event.key === "Enter" || event.key === "F2") startEditing(cell);
  else if (event.key === "Delete" || event.key === "Backspace") attempt(() => handlers.clear(selection()));
  else if (event.key === "Escape") select(cell);
  else if (/^[\d+\-.,=]$/.test(event.key)) startEditing(cell, event.key);
  else return;
  event.preventDefault();
}

/** One value fills the selection. A block starts at the selection's first cell, and must fit as a whole. */
function paste(table, text) {
  const lines = text.replace(/\r\n?/g, "\n").replace(/\n$/, "").split("\n").map((line) => line.split("\t"));
  const block = blockOf(table);
  const [top, left] = placeOf(block[0][0]);
  const isOne = lines.length === 1 && lines[0].length === 1;
  const pairs = isOne
    ? block.flat().filter(isOpen).map((cell) => [cell, lines[0][0]])
    : lines.flatMap((line, down) => line.map((value, right) => [cellAt(table, top + down, left + right), value]));
  const filled = pairs.filter(([, value]) => value.trim());
  if (!isOpen(block[0][0]) && !(isOne && pairs.length)) return handlers.refuse(handlers.locked(described(block[0][0])));
  if (filled.some(([cell]) => !isOpen(cell))) {
    const room = (cells) => cells.filter(isOpen).length;
    const [rows, columns] = [room([...table.rows].slice(top).map((row) => row.cells[left])), room([...table.rows[top].cells].slice(left))];
    const width = lines.reduce((most, line) => Math.max(most, line.length), 0);
    return handlers.refuse(`Nothing was pasted. The block is ${lines.length} × ${width} cells (rows × columns), and from here only ${rows} × ${columns} can be changed.`);
  }
  attempt(() => handlers.paste(filled.map(([cell, value]) => [described(cell), value.trim()])));
}

addEventListener("keydown", (event) => {
  const cell = cellOf(event.target);
  if (cell) editing ? keyInEditor(event) : keyInGrid(event, cell);
}, true);

addEventListener("focusin", ({ target }) => {
  const cell = cellOf(target);
  const table = cell?.closest(GRID);
  if (cell && !editing && (cell !== endsOf(table)[1] || !ranges.has(table.id))) select(cell, { focus: false });
});

addEventListener("pointerdown", (event) => (lastPointer = event.pointerType));
addEventListener("mousedown", (event) => {
  const cell = cellOf(event.target);
  if (!cell || event.button || event.target.closest("a, input")) return;
  event.preventDefault();
  if (editing) finishEditing({ isLeaving: true });
  select(cell, { extend: event.shiftKey });
  dragged = cell.closest(GRID);
});
addEventListener("mousemove", (event) => {
  const cell = dragged && event.buttons === 1 && cellOf(event.target);
  if (cell && dragged.contains(cell) && cell !== document.activeElement) select(cell, { extend: true });
});
addEventListener("mouseup", () => (dragged = null));
addEventListener("click", (event) => {
  const cell = cellOf(event.target);
  if (!editing && cell?.matches("td") && (lastPointer === "touch" ? isOpen(cell) : event.detail === 2)) startEditing(cell);
});

// Safari copies nothing unless it is told that there is something to copy.
addEventListener("beforecopy", (event) => !editing && cellOf(document.activeElement) && event.preventDefault());
addEventListener("copy", (event) => {
  const table = !editing && document.activeElement.closest(GRID);
  if (!table) return;
  // A name that opens like a formula stays text in the spreadsheet.
  const safe = (cell) => (cell.matches("th") ? valueOf(cell).replace(/\s/g, " ").replace(/^(?=[=+\-@"])/, "'") : valueOf(cell));
  event.clipboardData.setData("text/plain", blockOf(table).map((row) => row.map(safe).join("\t")).join("\n"));
  event.preventDefault();
});
addEventListener("paste", (event) => {
  const table = document.activeElement.closest(GRID);
  const text = event.clipboardData.getData("text/plain");
  if (!table || (editing && !/[\t\n]/.test(text.trim()))) return;
  event.preventDefault();
  if (editing) finishEditing({ keep: false });
  paste(table, text);
});
addEventListener("pagehide", () => editing && finishEditing({ isLeaving: true }));
