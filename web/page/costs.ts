// Shows a text's tokens, coloured by cost. The pointer or the arrow keys pick one.

import type { CostedText } from "../protocol.js";
import { element, withText } from "./elements.js";

const BANDS = [
  { below: 1, label: "under 1" },
  { below: 4, label: "1 to 4" },
  { below: 8, label: "4 to 8" },
  { below: 14, label: "8 to 14" },
  { below: Number.POSITIVE_INFINITY, label: "14 or more" },
];

const panel = element("costs", HTMLElement);
const tokens = element("tokens", HTMLElement);
const readout = element("readout", HTMLElement);
let picked: Element | null = null;

/** Control characters, and those that would reorder the text around them, are spelled out. */
function visible(text: string): string {
  return text.replace(
    /(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu,
    (hidden) => `\\u${hidden.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function pick(token: Element | null): void {
  if (token?.parentElement !== tokens) return;
  picked?.removeAttribute("aria-selected");
  picked = token;
  token.setAttribute("aria-selected", "true");
  tokens.setAttribute("aria-activedescendant", token.id);
  readout.textContent = token.getAttribute("aria-label");
}

export function hideCosts(): void {
  panel.hidden = true;
  picked = null;
  tokens.removeAttribute("aria-activedescendant");
  tokens.replaceChildren();
}

export function showCosts(pieces: CostedText[], isMessage: boolean): void {
  hideCosts();
  for (const [index, { text, bits }] of pieces.entries()) {
    const band = `band${BANDS.findIndex(({ below }) => bits < below)}`;
    const isEnd = isMessage && index === pieces.length - 1;
    const token = isEnd
      ? withText("span", " (end)", `${band} end`)
      : withText("span", visible(text), band);
    const name = isEnd ? "The end" : `“${visible(text).replaceAll("\n", "\\n")}”`;
    token.id = `token${index}`;
    token.setAttribute("role", "option");
    token.setAttribute("aria-label", `${name} cost ${bits.toFixed(1)} bits.`);
    tokens.append(token);
  }
  readout.textContent = "Point at a token, or use the arrow keys, to see its cost.";
  panel.hidden = pieces.length === 0;
}

element("legend", HTMLElement).append(
  "Bits:",
  ...BANDS.map(({ label }, band) => withText("span", label, `band${band}`)),
);
for (const name of ["pointermove", "click"]) {
  tokens.addEventListener(name, ({ target }) => pick(target instanceof Element ? target : null));
}
tokens.addEventListener("keydown", (event) => {
  const moves: Record<string, Element | null> = {
    ArrowRight: picked ? picked.nextElementSibling : tokens.firstElementChild,
    ArrowLeft: picked ? picked.previousElementSibling : tokens.lastElementChild,
    Home: tokens.firstElementChild,
    End: tokens.lastElementChild,
  };
  const next = moves[event.key];
  if (next === undefined) return;
  event.preventDefault();
  pick(next);
  next?.scrollIntoView({ block: "nearest" });
});
