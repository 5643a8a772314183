const reason = document.getElementById("reason");

function explain(part) {
  document.querySelector(".chosen")?.classList.remove("chosen");
  part.classList.add("chosen");
  const verdict = document.createElement("p");
  verdict.textContent = part.title.split("\n")[0];
  const chain = document.createElement("ol");
  for (let number = part.dataset.step; number !== undefined; ) {
    const step = document.getElementById(`step-${number}`).cloneNode(true);
    step.removeAttribute("id");
    chain.prepend(step);
    number = step.dataset.previous;
  }
  reason.replaceChildren(reason.firstElementChild, verdict, chain);
}

for (const type of ["click", "focusin"]) {
  document.addEventListener(type, ({ target }) => {
    if (target.matches(".source span")) explain(target);
  });
}
