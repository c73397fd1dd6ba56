"use strict";
const all = (root, selector) => [...root.querySelectorAll(selector)];
const ticked = (root) => all(root, "[name=kind]:checked").map((box) => box.value);

for (const form of all(document, "form")) {
  form.addEventListener("submit", (event) => event.preventDefault());
}

for (const form of all(document, ".exercise")) {
  const answer = form.dataset.answer.split(" ");
  const feedback = form.querySelector(".feedback");
  form.addEventListener("change", () => {
    feedback.replaceChildren();
    delete feedback.dataset.state;
  });
  form.addEventListener("submit", () => {
    const boxes = all(form, "[name=kind]");
    const extra = boxes.filter((box) => box.checked && !answer.includes(box.value));
    const missing = boxes.filter((box) => !box.checked && answer.includes(box.value));
    feedback.dataset.state = extra.length || missing.length ? "wrong" : "right";
    if (feedback.dataset.state === "right") {
      feedback.replaceChildren("Right. ", form.querySelector("template").content.cloneNode(true));
      return;
    }
    const hints = extra.map((box) => `${box.value} would change ${box.dataset.redefines}.`);
    if (extra.length) hints.push("That does not happen here.");
    if (missing.length) hints.push(`Look again at ${missing[0].dataset.redefines}.`);
    feedback.textContent = `Not yet. ${hints.join(" ")}`;
  });
}

// Browsers restore ticks when the reader comes back, so each view is also drawn on pageshow.
function follow(form, update) {
  form.addEventListener("input", update);
  window.addEventListener("pageshow", update);
  update();
}

// The same folding of names as the catalogue's.
const fold = (text) =>
  text.toLowerCase().normalize("NFKD").replace(/^vr\./, "").replaceAll("iz", "is")
    .replace(/\b(the|method|technique)\b/g, "").replace(/[^\p{L}\p{N}]/gu, "")
    .replace(/(?<=.{4})s$/, "");

for (const form of all(document, "#filter")) {
  const search = form.querySelector("[type=search]");
  follow(form, () => {
    const kinds = ticked(form);
    const typed = fold(search.value);
    const fits = (item) => kinds.every((kind) => item.dataset.classes.split(" ").includes(kind));
    const cards = all(document, ".technique");
    const cells = all(document, ".cells li");
    const notes = all(document, ".ambiguous");
    // A whole name wins, or "IS" would find every name that has those two letters in it.
    const whole = (item) => item.dataset.names.split(" ").includes(typed);
    const named = cards.some(whole) ? whole : (item) => item.dataset.names.includes(typed);
    for (const card of cards) card.hidden = !fits(card) || !named(card);
    for (const note of notes) note.hidden = !whole(note);
    for (const cell of cells) {
      cell.hidden = !fits(cell) || (form.elements.empty.checked && !cell.matches(".empty"));
    }
    for (const table of all(document, ".order")) {
      table.hidden = !table.querySelector("li:not([hidden])");
    }
    document.getElementById("techniques").hidden = form.elements.empty.checked;
    document.getElementById("cells").hidden = Boolean(typed) && !form.elements.empty.checked;
    const own = cells.filter(fits);
    form.querySelector("[role=status]").textContent =
      `Techniques: ${cards.filter((card) => !card.hidden).length} of ${cards.length}. ` +
      `Cells: ${own.length}, with ${own.filter((cell) => cell.matches(".empty")).length} empty.`;
  });
}

for (const form of all(document, "#composer")) {
  follow(form, () => {
    const ticks = all(form, "[name=part]").map((box) => Number(box.checked)).join("");
    const feedback = form.querySelector(".feedback");
    feedback.textContent = "Tick one or more parts.";
    delete feedback.dataset.state;
    for (const outcome of all(document, ".outcome")) {
      outcome.hidden = outcome.dataset.ticks !== ticks;
      if (outcome.hidden) continue;
      feedback.textContent = outcome.dataset.said;
      feedback.dataset.state = outcome.dataset.state;
    }
  });
}
