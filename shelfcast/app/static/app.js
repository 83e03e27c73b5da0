// What every page loads. A screen's own script imports from the same modules.

import "./charts.js";
import "./forms.js";
import "./keys.js";
import "./presses.js";
import "./status.js";
import { enhance } from "./page.js";

const MOMENT = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });
enhance("time[datetime]", (time) => (time.textContent = MOMENT.format(new Date(time.dateTime))));

document.getElementById("theme")?.addEventListener("click", () => {
  const root = document.documentElement;
  const shown = root.dataset.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  root.dataset.theme = shown === "dark" ? "light" : "dark";
  document.cookie = `theme=${root.dataset.theme}; path=/; max-age=31536000; samesite=lax`;
  dispatchEvent(new Event("themechange"));
});
