// The sign-in form.

import { signIn } from "../api/session.js";
import { field, input } from "../ui/controls.js";
import { onSubmit } from "../ui/dialog.js";
import { h, muted } from "../ui/dom.js";

/** @param {() => Promise<void>} signedIn */
export function signInPage(signedIn) {
  const accessKey = input({ required: true, autocomplete: "username" });
  const secretKey = input({ required: true, type: "password", autocomplete: "current-password" });
  const problem = h("p", { class: "problem", role: "alert" });
  const submit = h("button", { class: "button primary" }, "Sign in");
  const form = h(
    "form",
    { class: "card stack" },
    h("img", { src: "logo.svg", alt: "", width: 44, height: 44 }),
    h("div", {}, h("h1", {}, "Sign in to Remora"), muted("Use the same key as your S3 clients.")),
    field("Access key", accessKey),
    field("Secret key", secretKey),
    problem,
    submit,
  );
  onSubmit(form, { submit, problem }, async () => {
    await signIn({ access_key: accessKey.value.trim(), secret_key: secretKey.value.trim() });
    await signedIn();
  });
  return h("main", { class: "sign-in" }, form);
}
