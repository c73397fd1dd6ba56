// The explorer's filter.

const ticked = (root) => all(root, "[name=kind]:checked").map((box) => box.value);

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
