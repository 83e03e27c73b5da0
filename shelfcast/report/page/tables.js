// A table that sorts and turns pages, each of whose rows opens a panel. Only a page of rows is ever in the document.

const byName = new Intl.Collator("en", { numeric: true }).compare;
const listings = [];

class Listing {
  // `describe` gives the sentences that a print carries on each page: the filter, and the unit of the figures.
  constructor(table, { pageRows, printedRows = Infinity, cells, describe }) {
    Object.assign(this, { table, pageRows, printedRows, cells, describe, rows: [], first: 0 });
    this.heads = [...table.querySelectorAll("th")];
    [this.found, this.previous, this.next] = table.nextElementSibling.children;
    this.previous.addEventListener("click", () => this.showPage(this.first - pageRows));
    this.next.addEventListener("click", () => this.showPage(this.first + pageRows));
    for (const head of table.querySelectorAll("[data-sort]")) head.addEventListener("click", () => this.sortBy(head));
    this.caption = element("td", "");
    table.tHead.prepend(element("tr", "on-paper", this.caption));
    listings.push(this);
  }

  // Rows for which `isFirst` holds stay ahead in any order.
  show(rows, isFirst = () => false) {
    Object.assign(this, { given: rows, isFirst, rows: [...rows] });
    const head = this.table.querySelector("[aria-sort]");
    if (head) {
      const [column, sign] = [head.dataset.sort, head.ariaSort === "ascending" ? 1 : -1];
      const compare = head.classList.contains("number") ? (one, other) => one - other : byName;
      this.rows.sort(({ [column]: one }, { [column]: other }) =>
        one === null || other === null ? (one === null) - (other === null) : sign * compare(one, other),
      );
    }
    this.rows = [...this.rows.filter(isFirst), ...this.rows.filter((row) => !isFirst(row))];
    this.showPage(0);
  }

  sortBy(head) {
    const rising = head.ariaSort ? head.ariaSort === "descending" : !head.classList.contains("number");
    for (const each of this.heads) each.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", rising ? "ascending" : "descending");
    this.show(this.given, this.isFirst);
  }

  showPage(first) {
    const last = Math.min(first + this.pageRows, this.rows.length);
    const focused = document.activeElement;
    this.first = first;
    this.fill(this.rows.slice(first, last));
    this.found.textContent = last ? `${amount(first + 1)}–${amount(last)} of ${amount(this.rows.length)}` : "Nothing matches";
    this.previous.disabled = first === 0;
    this.next.disabled = last === this.rows.length;
    // A disabled button cannot keep the focus.
    if (focused?.disabled) (focused === this.next ? this.previous : this.next).focus();
  }

  // For paper, from the first row whichever page is on the screen.
  showAll() {
    const printed = this.rows.slice(0, this.printedRows);
    const head = this.table.querySelector("[aria-sort]");
    const [count, all] = [printed.length, this.rows.length].map(amount);
    const extent = count === all ? `${all} ${all === "1" ? "row" : "rows"}` : `the first ${count} of ${all} rows`;
    const title = [...(head?.querySelector("button").childNodes ?? [])].map((part) => (part.hidden ? "" : part.textContent)).join("");
    const sorted = head ? `Sorted by “${title}”, ${head.ariaSort}.` : `Sorted by ${this.table.dataset.order}.`;
    this.caption.replaceChildren(element("b", "", `${this.table.dataset.title}: ${extent}. `), [...this.describe(this.rows), sorted].join(" "));
    this.caption.colSpan = this.heads.filter((each) => !each.hidden).length;
    this.fill(printed);
  }

  fill(rows) {
    const body = document.createDocumentFragment();
    for (const row of rows) body.append(this.rowOf(row));
    this.table.tBodies[0].replaceChildren(body);
  }

  rowOf(row) {
    const cellOf = (head) => {
      const column = head.dataset.sort ?? head.dataset.column;
      const text = () => element("bdi", "", head.classList.contains("day") ? dayName(row[column]) : (row[column] ?? ""));
      const plain = () => (head.classList.contains("number") ? figure(row, column) : text());
      const cell = element("td", head.className, ...(this.cells[column]?.(row) ?? [plain()]));
      cell.hidden = head.hidden;
      cell.dataset.title = (head.firstElementChild ?? head).firstChild.textContent;
      return cell;
    };
    const made = element("tr", "", ...this.heads.map(cellOf));
    if (!row.own_name) made.dataset.node = row.node;
    return made;
  }
}

// A supplier, or an item that is not in the plan, has no panel to open.
function nameOf({ node, name, location, own_name }, withPlace = true) {
  const place = location === null || !withPlace ? [] : [" ", element("small", "", element("bdi", "", shortened(location, 40)))];
  const text = element("bdi", "", shortened(name, 70));
  return [own_name ? text : opener(node, text), ...place];
}
