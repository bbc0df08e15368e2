// Starts the console: the sign-in form, or the frame with the page that the address names.

import { resume, signOut } from "./api/session.js";
import { accountsPage } from "./pages/accounts.js";
import { bucketsPage } from "./pages/buckets.js";
import { deletedPage } from "./pages/deleted.js";
import { keysPage } from "./pages/keys.js";
import { objectPage } from "./pages/object.js";
import { objectsPage } from "./pages/objects.js";
import { overviewPage } from "./pages/overview.js";
import { settingsPage } from "./pages/settings.js";
import { signInPage } from "./pages/sign-in.js";
import { currentRoute } from "./routes.js";
import { empty, heading } from "./ui/cards.js";
import { button, iconButton } from "./ui/controls.js";
import { div, h, muted, setChildren } from "./ui/dom.js";
import { capitalized, reason } from "./ui/format.js";
import { icon } from "./ui/icons.js";
import { complain, corner } from "./ui/notices.js";

/** @import { Session } from "./api/session.js" */
/** @import { Visit } from "./routes.js" */
/** @import { Child } from "./ui/dom.js" */
/** @import { Icon } from "./ui/icons.js" */

/** @type {Map<string, (visit: Visit) => Promise<Child[]>>} */
const PAGES = new Map(
  Object.entries({
    overview: overviewPage,
    buckets: bucketsPage,
    objects: objectsPage,
    object: objectPage,
    deleted: deletedPage,
    settings: settingsPage,
    accounts: accountsPage,
    keys: keysPage,
  }),
);

/** @type {{ name: string, icon: Icon, admin: boolean }[]} */
const SECTIONS = [
  { name: "overview", icon: "chart", admin: true },
  { name: "buckets", icon: "bucket", admin: false },
  { name: "accounts", icon: "person", admin: true },
  { name: "keys", icon: "key", admin: true },
];

const THEME = "remora-theme";

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const theme = (localStorage.getItem(THEME) ?? system) === "dark" ? "light" : "dark";
  if (theme === system) localStorage.removeItem(THEME);
  else localStorage.setItem(THEME, theme);
  applyTheme();
}

function applyTheme() {
  document.documentElement.dataset.theme = localStorage.getItem(THEME) ?? "system";
}

/** @param {Session} session */
function showFrame(session) {
  const sections = SECTIONS.filter(({ admin }) => session.admin || !admin);
  const nav = h("nav", { "aria-label": "Sections" });
  const main = h("main", { class: "stack" });
  const focusHeading = () => main.querySelector("h1")?.focus({ preventScroll: true });
  const sidebar = div(
    "sidebar",
    div("brand", h("img", { src: "logo.svg", alt: "", width: 28, height: 28 }), "Remora"),
    nav,
    h(
      "footer",
      {},
      h("div", {}, h("p", {}, h("strong", {}, session.account)), muted(session.access_key)),
      iconButton("theme", "Switch between light and dark", switchTheme),
      iconButton("leave", "Sign out", signOut),
    ),
  );
  const skip = button("Skip to content", focusHeading);
  skip.classList.add("skip");
  setChildren(document.body, skip, div("shell", sidebar, main), corner);

  let visit = new AbortController();

  /** @param {boolean} arriving whether this is a new page, rather than the same one again */
  async function showPage(arriving) {
    visit.abort();
    const { signal } = (visit = new AbortController());
    const { section, page, bucket, query } = currentRoute();
    const build = PAGES.get(page);
    if (!build) return location.replace(`#/${sections[0].name}`);

    main.ariaBusy = "true";
    const content = await build({ session, bucket, query, signal }).catch((error) => [
      heading(bucket || capitalized(section)),
      div("card", empty("alert", "This page could not be loaded", reason(error))),
    ]);
    if (signal.aborted) return;

    const links = sections.map(({ name, icon: picture }) =>
      h("a", { href: `#/${name}`, "aria-current": name === section && "page" }, icon(picture), capitalized(name)),
    );
    const searching = document.activeElement?.id === "search";
    setChildren(nav, ...links);
    setChildren(main, ...content);
    main.ariaBusy = null;
    document.title = `${main.querySelector("h1")?.textContent} · Remora`;
    if (arriving) scrollTo(0, 0);
    if (searching) focusSearch();
    if (document.activeElement === document.body) focusHeading();
  }

  addEventListener("hashchange", () => showPage(true).catch(complain));
  addEventListener("refresh", () => showPage(false).catch(complain));
  addEventListener("session-ended", () => location.reload());
  addEventListener("keydown", (event) => {
    const typing =
      event.target instanceof Element && event.target.closest("input:not([type=checkbox]), textarea, dialog");
    if (event.key === "/" && !typing && focusSearch()) event.preventDefault();
  });
  return showPage(true);
}

function focusSearch() {
  const search = document.querySelector("input#search");
  if (!(search instanceof HTMLInputElement)) return false;
  search.focus();
  search.setSelectionRange(search.value.length, search.value.length);
  return true;
}

async function start() {
  const session = await resume();
  if (session) return showFrame(session);
  setChildren(document.body, signInPage(start));
  document.querySelector("input")?.focus();
}

applyTheme();
start().catch((error) => setChildren(document.body, empty("alert", "The console could not start", reason(error))));
