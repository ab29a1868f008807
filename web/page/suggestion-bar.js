/** @import { Suggestion } from "./reader.js" */
import { element } from "./elements.js";

/** The row of suggested words, one of which is chosen. */
export class SuggestionBar {
  #list;
  #input;
  /** @type {Suggestion[]} */
  #suggestions = [];
  #chosen = 0;

  /**
   * @param {HTMLElement} list
   * @param {HTMLElement} input It keeps the focus, and tells screen readers of the choice.
   * @param {(word: string) => void} onPick
   */
  constructor(list, input, onPick) {
    this.#list = list;
    this.#input = input;
    // Keeping the focus keeps a phone's keyboard open.
    list.addEventListener("mousedown", (event) => event.preventDefault());
    list.addEventListener("click", ({ target }) => {
      const place = [...list.children].findIndex((option) => option.contains(Object(target)));
      if (place >= 0) onPick(this.#suggestions[place].word);
    });
  }

  /** @returns {string | undefined} */
  get chosenWord() {
    return this.#suggestions[this.#chosen]?.word;
  }

  /**
   * @param {Suggestion[]} suggestions
   * @param {string} whyEmpty What to say if there are none.
   */
  show(suggestions, whyEmpty) {
    this.#suggestions = suggestions;
    this.#list.dataset.whyEmpty = whyEmpty;
    const options = suggestions.map(({ word, probability }, place) =>
      element(
        "div",
        { role: "option", id: `suggestion-${place}` },
        element("span", {}, word),
        element("small", {}, percent(probability)),
      ),
    );
    this.#list.replaceChildren(...options);
    this.#choose(0);
  }

  /**
   * Choose a neighbour, and return whether there was one.
   * @param {number} step
   */
  move(step) {
    const exists = this.#chosen + step in this.#suggestions;
    if (exists) this.#choose(this.#chosen + step);
    return exists;
  }

  /** @param {number} place */
  #choose(place) {
    const options = [...this.#list.children];
    this.#chosen = place;
    options.forEach((option, i) => option.setAttribute("aria-selected", String(i === place)));
    this.#input.setAttribute("aria-activedescendant", options[place]?.id ?? "");
  }
}

/** @param {number} probability */
function percent(probability) {
  if (probability < 0.001) return "< 0.1%";
  return `${(100 * probability).toFixed(probability < 0.0995 ? 1 : 0)}%`;
}
