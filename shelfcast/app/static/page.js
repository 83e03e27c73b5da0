// Bringing the page up to date from the server without losing the focus, the scrolling or anything typed.
//
// All of <main> is replaced, unless it holds unsaved work. Then each [data-region] with an id is tried in the same way.
// Unsaved work is a changed field of a form that posts, an open dialog, or an element with [data-unsaved].

const enhancers = [];
const served = new WeakMap(); // an element's HTML as the server wrote it
const main = () => document.getElementById("main");
let shownStamp = main().dataset.stamp;
let isHeldBack = false;
let isMissed = false; // the last load failed, so the page may not be that of its address
let loading = null;

/** Calls `start` on each element that matches, now and whenever one arrives. */
export function enhance(selector, start) {
  enhancers.push([selector, start]);
  document.querySelectorAll(selector).forEach(start);
}

export function isChanged(field) {
  if (field.type === "checkbox" || field.type === "radio") return field.checked !== field.defaultChecked;
  if (field.options) return field.selectedIndex !== Math.max(0, [...field.options].findIndex((each) => each.defaultSelected));
  return field.matches("input, textarea") && field.value !== field.defaultValue;
}

export function hasUnsavedWork(element = main()) {
  const fields = [...element.querySelectorAll("input, select, textarea")];
  const isTyped = (field) => field.form?.getAttribute("method") === "post" && !field.closest("dialog") && isChanged(field);
  return element.matches("[data-unsaved]") || !!element.querySelector("dialog[open], [data-unsaved]") || fields.some(isTyped);
}

/** Whether the server has something newer than the page shows, and a refresh could show it. */
export const isBehind = (stamp) => !loading && !isChoosing() && (isMissed || stamp !== shownStamp || (isHeldBack && !isKept(main())));
export const isWaitingForWork = () => isHeldBack && hasUnsavedWork();

/** A refresh would close the list of a <select>. */
const isChoosing = () => CSS.supports("selector(:open)") && !!main().querySelector("select:open");
const isKept = (element) => hasUnsavedWork(element) || (element.contains(document.activeElement) && document.activeElement.matches("form[data-filter] input"));

/** Shows another view of the same screen, which Back leaves again. */
export function show(address, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", address);
  return refresh();
}

/** Without a connection the page stays as it is, and catches up later. */
export async function refresh() {
  loading?.abort();
  const own = (loading = new AbortController());
  main().setAttribute("aria-busy", "true");
  const response = await fetch(location.href, { signal: own.signal }).catch(() => null);
  const html = await response?.text().catch(() => "");
  if (loading !== own) return;
  loading = null;
  main().removeAttribute("aria-busy");
  const fresh = new DOMParser().parseFromString(html ?? "", "text/html");
  isMissed = !fresh.getElementById("main") || response.redirected;
  if (response?.redirected && !hasUnsavedWork()) location.replace(response.url);
  if (isMissed) return;
  document.title = fresh.title;
  update(fresh.getElementById("main"));
}

function update(fresh) {
  const isNews = fresh.dataset.stamp !== shownStamp;
  shownStamp = fresh.dataset.stamp;
  delete fresh.dataset.stamp;
  const restoreFocus = rememberFocus();
  const arrived = replace(main(), fresh);
  isHeldBack = isKept(main()) && (isHeldBack || isNews);
  for (const [selector, start] of enhancers) {
    for (const element of arrived) [element, ...element.querySelectorAll(selector)].filter((each) => each.matches(selector)).forEach(start);
  }
  restoreFocus();
  dispatchEvent(new Event("pageupdate"));
}

/** Gives the elements that were put in. */
function replace(old, fresh) {
  if (served.get(old) === fresh.outerHTML) return [];
  if (isKept(old)) {
    served.delete(old);
    return regionsOf(old).flatMap((region) => {
      const twin = fresh.querySelector(`#${CSS.escape(region.id)}`);
      return twin ? replace(region, twin) : [];
    });
  }
  rememberHtml(fresh);
  const opened = [...old.querySelectorAll("details[id]")].map((each) => [each.id, each.open]);
  const scrolled = [...old.querySelectorAll(".scroll")].map((each) => [each.scrollLeft, each.scrollTop]);
  const top = scrollY;
  old.replaceWith(fresh);
  for (const [id, isOpen] of opened) document.getElementById(id)?.toggleAttribute("open", isOpen);
  fresh.querySelectorAll(".scroll").forEach((each, place) => each.scrollTo(...(scrolled[place] ?? [0, 0])));
  scrollTo({ top });
  return [fresh];
}

function regionsOf(element) {
  const all = [...element.querySelectorAll("[data-region][id]")];
  return all.filter((region) => region.parentElement.closest("[data-region][id], main") === element);
}

function rememberHtml(element) {
  for (const each of [element, ...element.querySelectorAll("[data-region][id]")]) served.set(each, each.outerHTML);
}

/** An element is found again by its id, or else by its place. If its row has gone, the next row takes the focus. */
function rememberFocus() {
  const FOCUSABLE = "a[href], button, input, select, textarea, summary, [tabindex]";
  const within = (parent, selector) => [...parent.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const active = document.activeElement;
  if (!main().contains(active)) return () => {};
  const row = active.closest("[data-row]");
  const rowPlace = within(main(), "[data-row]").indexOf(row);
  const place = within(row ?? main(), FOCUSABLE).indexOf(active);
  return () => {
    if (active.isConnected || main().contains(document.activeElement)) return;
    const rows = within(main(), "[data-row]");
    const parent = (row && rows[Math.min(rowPlace, rows.length - 1)]) || main();
    const candidates = within(parent, FOCUSABLE);
    const next = (active.id && document.getElementById(active.id)) || candidates[Math.min(place, candidates.length - 1)] || main();
    next.focus({ preventScroll: true });
    if (typeof active.selectionStart === "number" && active.id && next.id === active.id) next.setSelectionRange(active.selectionStart, active.selectionEnd);
  };
}

delete main().dataset.stamp;
rememberHtml(main());

// The button that opened a dialog may have gone by the time it closes.
addEventListener("close", () => setTimeout(() => document.activeElement === document.body && main().focus({ preventScroll: true })), true);
addEventListener("popstate", () => {
  if (document.activeElement.matches("form[data-filter] input")) document.activeElement.blur();
  refresh();
});
addEventListener("click", (event) => {
  const link = event.target.closest("a[data-in-place]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  show(link.href).then(() => {
    const table = document.getElementById(link.id)?.closest(".pager")?.parentElement;
    if (table && table.getBoundingClientRect().top < 0) table.scrollIntoView();
  });
});
