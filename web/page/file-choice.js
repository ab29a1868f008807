// The two ways to give the page a file: its button, and dropping one on it.
import { byId } from "./elements.js";

/** @param {(file: File) => void} use */
export function onFileChosen(use) {
  const picker = /** @type {HTMLInputElement} */ (byId("file"));
  byId("choose").addEventListener("click", () => picker.click());
  picker.addEventListener("change", () => {
    if (picker.files?.length) use(picker.files[0]);
    // The same name may be chosen again, once the model has been trained again.
    picker.value = "";
  });

  // Entering an element comes before leaving the last, so this is 0 only outside the window.
  let depth = 0;
  /** @type {(type: "dragenter" | "dragover" | "dragleave" | "drop", next: (files: FileList) => number) => void} */
  const onFileDrag = (type, nextDepth) =>
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      depth = nextDepth(event.dataTransfer.files);
      byId("drop").hidden = depth <= 0;
    });
  onFileDrag("dragenter", () => depth + 1);
  onFileDrag("dragover", () => depth);
  onFileDrag("dragleave", () => Math.max(depth - 1, 0));
  onFileDrag("drop", (files) => {
    if (files.length) use(files[0]);
    return 0;
  });
}
