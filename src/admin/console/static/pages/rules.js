// A bucket's CORS and lifecycle rules. A form adds the usual kinds of rule, and the XML can say the rest.

import { getSetting, putSetting } from "../api/buckets.js";
import { documentOf } from "../api/s3.js";
import { all, branch, indented, leaf, text, texts } from "../api/xml.js";
import { refresh } from "../routes.js";
import { card } from "../ui/cards.js";
import { button, checkbox, commaSeparated, field, iconButton, input, textarea } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { div, muted } from "../ui/dom.js";
import { bytes, capitalized } from "../ui/format.js";
import { announce } from "../ui/notices.js";
import { table } from "../ui/table.js";

/** @import { Column } from "../ui/table.js" */

/**
 * @typedef {object} RuleKind
 * @property {"cors" | "lifecycle"} setting
 * @property {string} title
 * @property {string} about
 * @property {string} root
 * @property {Column<Element>[]} columns
 * @property {() => { body: HTMLElement[], rule: () => string }} form
 */

/**
 * @param {string} bucket
 * @param {RuleKind} kind
 */
export async function rulesCard(bucket, { setting, title, about, root, columns, form }) {
  const reply = await getSetting(bucket, setting);
  const rules = reply ? [...documentOf(reply).children] : [];

  /** @param {Element[]} kept */
  const documentWith = (kept, added = "") =>
    kept.length || added ? branch(root, ...kept.map((rule) => `\n${indented(rule, "  ")}`), "\n", added) : "";
  /** @param {string} document */
  const save = async (document) => {
    await putSetting(bucket, setting, document);
    announce(`Saved the ${title} rules.`);
    refresh();
  };
  const add = () => {
    const { body, rule } = form();
    ask({ title: `New ${title} rule`, verb: "Add rule", body, action: () => save(documentWith(rules, rule())) });
  };
  const edit = () => {
    const xml = textarea(documentWith(rules), 18);
    const body = [field(root, xml, { hint: "In S3's format. Leave it empty to remove every rule." })];
    ask({ title: `${capitalized(title)} rules`, verb: "Save", body, action: () => save(xml.value) });
  };
  /** @param {Element} rule */
  const remove = (rule) => {
    const action = () => save(documentWith(rules.filter((other) => other !== rule)));
    ask({ title: `Remove this ${title} rule?`, verb: "Remove", danger: true, body: [], action });
  };

  /** @type {Column<Element>} */
  const removal = {
    title: "Actions",
    kind: "actions",
    cell: (rule) => iconButton("trash", "Remove rule", () => remove(rule)),
  };
  const actions = [button("Edit XML", edit, { icon: "edit" }), button("Add rule", add, { icon: "plus" })];
  return card({ title: capitalized(title), about, actions }, table([...columns, removal], { items: rules }, null));
}

/** @type {RuleKind} */
export const CORS = {
  setting: "cors",
  title: "CORS",
  about: "Let pages on other sites call this bucket.",
  root: "CORSConfiguration",
  columns: [
    { title: "Origins", kind: "wide", cell: (rule) => texts(rule, "AllowedOrigin").join(", ") },
    { title: "Methods", cell: (rule) => texts(rule, "AllowedMethod").join(", ") },
    { title: "Allowed headers", kind: "wide", cell: (rule) => texts(rule, "AllowedHeader").join(", ") },
    { title: "Exposed headers", kind: "wide", cell: (rule) => texts(rule, "ExposeHeader").join(", ") },
  ],
  form() {
    const origins = input({ required: true, placeholder: "https://app.example.com" });
    const names = ["GET", "HEAD", "PUT", "POST", "DELETE"];
    const methods = names.map((name) => checkbox(name, name === "GET" || name === "HEAD"));
    const [allowed, exposed] = [input({ value: "*" }), input({ value: "ETag" })];
    /** @type {(name: string, values: string[]) => string[]} */
    const leaves = (name, values) => values.map((value) => leaf(name, value));
    return {
      body: [
        field("Origins", origins, { hint: "Separated by commas. * allows every site." }),
        div("row legend", ...methods.map(({ element }) => element)),
        field("Allowed headers", allowed),
        field("Exposed headers", exposed),
      ],
      rule: () =>
        branch(
          "CORSRule",
          ...leaves("AllowedOrigin", commaSeparated(origins.value)),
          ...leaves(
            "AllowedMethod",
            names.filter((_, index) => methods[index].box.checked),
          ),
          ...leaves("AllowedHeader", commaSeparated(allowed.value)),
          ...leaves("ExposeHeader", commaSeparated(exposed.value)),
        ),
    };
  },
};

/** @param {Element} rule */
function lifecycleScope(rule) {
  /** @param {string} name */
  const within = (name) => [...rule.querySelectorAll(name)].filter((element) => element.textContent);
  const limits = [
    ...within("Prefix").map((prefix) => `${prefix.textContent}…`),
    ...within("Tag").map((tag) => `tagged ${text(tag, "Key")}=${text(tag, "Value")}`),
    ...within("ObjectSizeGreaterThan").map((size) => `over ${bytes(Number(size.textContent))}`),
    ...within("ObjectSizeLessThan").map((size) => `under ${bytes(Number(size.textContent))}`),
  ];
  return limits.join(", ") || "Every object";
}

/** @param {Element} rule */
function lifecycleEffects(rule) {
  /** @param {Element} action */
  const when = (action) => {
    const days = text(action, ":is(Days,NoncurrentDays,DaysAfterInitiation)");
    const date = text(action, "Date").slice(0, 10);
    return days ? ` after ${days} ${days === "1" ? "day" : "days"}` : date && ` on ${date}`;
  };
  /** @type {(path: string, describe: (action: Element) => string) => string[]} */
  const each = (path, describe) => all(rule, path).map((action) => describe(action) + when(action));
  return [
    ...each("Transition", (action) => `Move to ${text(action, "StorageClass")}`),
    ...each("Expiration", (action) => (when(action) ? "Delete" : "Remove spent delete markers")),
    ...each("NoncurrentVersionTransition", (action) => `Move earlier versions to ${text(action, "StorageClass")}`),
    ...each("NoncurrentVersionExpiration", () => "Delete earlier versions"),
    ...each("AbortIncompleteMultipartUpload", () => "Abort unfinished uploads"),
  ].join("\n");
}

/** @type {RuleKind} */
export const LIFECYCLE = {
  setting: "lifecycle",
  title: "lifecycle",
  about: "Delete or move objects as they age.",
  root: "LifecycleConfiguration",
  columns: [
    { title: "Name", kind: "wide", cell: (rule) => text(rule, "ID") },
    { title: "Applies to", kind: "wide", cell: lifecycleScope },
    { title: "Effect", kind: "wide", cell: lifecycleEffects },
    { title: "Status", cell: (rule) => text(rule, "Status") },
  ],
  form() {
    const [name, prefix] = [input({ required: true }), input({ placeholder: "Every object" })];
    const effects = [
      ["Delete objects after", "Expiration", "Days"],
      ["Delete earlier versions after", "NoncurrentVersionExpiration", "NoncurrentDays"],
      ["Abort unfinished uploads after", "AbortIncompleteMultipartUpload", "DaysAfterInitiation"],
    ].map(([label, action, unit]) => {
      const days = input({ type: "number", min: 1, placeholder: "Never" });
      const xml = () => days.value && branch(action, leaf(unit, days.value));
      return { element: field(label, days, { beside: muted("days") }), xml };
    });
    return {
      body: [field("Name", name), field("Prefix", prefix), ...effects.map(({ element }) => element)],
      rule: () =>
        branch(
          "Rule",
          leaf("ID", name.value),
          leaf("Status", "Enabled"),
          branch("Filter", leaf("Prefix", prefix.value)),
          ...effects.map(({ xml }) => xml()),
        ),
    };
  },
};
