// Questions with options. Each option carries what to say if it is wrongly chosen or left out.

const all = (root, selector) => [...root.querySelectorAll(selector)];

for (const form of all(document, "form")) {
  form.addEventListener("submit", (event) => event.preventDefault());
}

function tell(form, state, ...content) {
  const feedback = form.querySelector(".feedback");
  feedback.replaceChildren(...content);
  if (state) feedback.dataset.state = state;
  else delete feedback.dataset.state;
}

for (const form of all(document, ".question")) {
  const options = all(form, "[name=option]");
  const solution = () => form.querySelector("template").content.cloneNode(true);
  const reveal = form.querySelector(".reveal");
  form.addEventListener("change", () => tell(form, null));
  reveal?.addEventListener("click", () => {
    for (const option of options) option.checked = "right" in option.dataset;
    tell(form, "even", "The answer is now marked. ", solution());
  });
  form.addEventListener("submit", () => {
    const chosen = options.filter((option) => option.checked);
    if (!chosen.length) return tell(form, "even", "Choose first.");
    const extra = chosen.filter((option) => !("right" in option.dataset));
    const missing = options.filter((option) => !option.checked && "right" in option.dataset);
    // One missing class at a time, so that the hints do not add up to the answer.
    const faults = [...extra, ...(chosen[0].type === "checkbox" ? missing.slice(0, 1) : [])];
    const hints = faults.map((option) => option.dataset.feedback).join(" ");
    if (!faults.length) tell(form, "right", "Right. ", solution());
    else if (reveal) tell(form, "wrong", `Not yet. ${hints}`);
    else tell(form, "wrong", "Not so. The answer is: ", solution());
    if (reveal) reveal.hidden = !faults.length;
    form.dispatchEvent(new Event("answered"));
  });
}

// A composer holds one finished run for every choice of parts, and shows the one that is asked for.
for (const form of all(document, ".composer")) {
  const shown = form.querySelector(".outcome");
  const reveal = form.querySelector(".reveal");
  const parts = all(form, "[name=part]");
  const run = () => {
    const ticks = parts.map((box) => Number(box.checked)).join("");
    const outcome = form.querySelector(`template[data-ticks="${ticks}"]`);
    if (!outcome) return tell(form, "even", "Tick one or more parts first.");
    tell(form, outcome.dataset.state, outcome.dataset.said);
    shown.replaceChildren(outcome.content.cloneNode(true));
    reveal.hidden = false;
  };
  form.addEventListener("change", () => {
    tell(form, null);
    shown.replaceChildren();
  });
  form.addEventListener("submit", run);
  reveal.addEventListener("click", () => {
    const { ticks } = form.querySelector("template[data-state=right]").dataset;
    parts.forEach((box, index) => (box.checked = ticks[index] === "1"));
    run();
  });
}
