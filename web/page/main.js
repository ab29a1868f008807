// Start the page: load the demo's model, and swap in any that the reader brings.
/** @import { Model } from "../dist/index.js" */
import { Editor } from "./editor.js";
import { byId } from "./elements.js";
import { onFileChosen } from "./file-choice.js";
import { load } from "./loading.js";

const editor = new Editor();
/** @type {Model | undefined} */
let current;

/**
 * A model that fails to load leaves the last one in use.
 * @param {string | File} source
 * @param {string} name
 */
async function switchTo(source, name) {
  const model = await load(source, name);
  if (!model) return;
  editor.use(model);
  current?.close();
  current = model;
}

for (const button of byId("examples").querySelectorAll("button")) {
  button.addEventListener("click", () => editor.fill(button.dataset.text ?? ""));
}
onFileChosen((file) => switchTo(file, file.name));
switchTo("model.lms", await (await fetch("title.txt")).text());
