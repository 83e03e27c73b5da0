// A table that sorts and turns pages, each of whose rows opens a panel. Only a page of rows is ever in the document.

const byName = new Intl.Collator("en", { numeric: true }).compare;
const listings = [];

class Listing {
  constructor(table, pageRows, cells) {
    Object.assign(this, { table, pageRows, cells, rows: [], first: 0 });
    this.heads = [...table.querySelectorAll("th")];
    [this.found, this.previous, this.next] = table.nextElementSibling.children;
    this.previous.addEventListener("click", () => this.showPage(this.first - pageRows));
    this.next.addEventListener("click", () => this.showPage(this.first + pageRows));
    for (const head of table.querySelectorAll("[data-sort]")) head.addEventListener("click", () => this.sortBy(head));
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

  showPage(first, count = this.pageRows) {
    const last = Math.min(first + count, this.rows.length);
    this.first = first;
    this.table.tBodies[0].replaceChildren(...this.rows.slice(first, last).map((row) => this.rowOf(row)));
    this.found.textContent = last ? `${amount(first + 1)}–${amount(last)} of ${amount(this.rows.length)}` : "Nothing matches";
    this.previous.disabled = first === 0;
    this.next.disabled = last === this.rows.length;
  }

  rowOf(row) {
    const cellOf = (head) => {
      const column = head.dataset.sort ?? head.dataset.column;
      const plain = () => (head.classList.contains("number") ? figure(row, column) : element("bdi", "", row[column] ?? ""));
      const cell = element("td", head.className, ...(this.cells[column]?.(row) ?? [plain()]));
      cell.hidden = head.hidden;
      return cell;
    };
    const made = element("tr", "", ...this.heads.map(cellOf));
    if (!row.own_name) made.dataset.node = row.node;
    return made;
  }
}

// A supplier, or an item that is not in the plan, has no panel to open.
function nameOf({ node, name, location, own_name }) {
  const place = location === null ? [] : [" ", element("small", "", element("bdi", "", shortened(location, 40)))];
  const text = element("bdi", "", shortened(name, 70));
  return [own_name ? text : opener(node, text), ...place];
}
