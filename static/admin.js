// An upload shows its progress. The page that answers then takes this one's place.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.elements.upload) return;
  event.preventDefault();
  const [bar, request] = [form.querySelector("progress"), new XMLHttpRequest()];
  const setBusy = (isBusy) => {
    bar.hidden = !isBusy;
    form.querySelector("button").disabled = isBusy;
    form.querySelector("[role=alert]").hidden = isBusy;
  };
  request.upload.addEventListener("progress", ({ loaded, total }) => {
    bar.value = loaded / total;
  });
  request.addEventListener("error", () => setBusy(false));
  request.addEventListener("load", () => {
    const answer = request.response?.querySelector("main");
    if (!answer) return setBusy(false);
    document.querySelector("main").replaceWith(answer);
    scrollTo(0, 0);
  });
  request.open("POST", form.action);
  request.responseType = "document";
  request.send(new FormData(form));
  setBusy(true);
});

// An import goes by the choices of its preview, so a changed one needs a new preview.
document.addEventListener("change", () => {
  for (const button of document.querySelectorAll('[action*="/import/start"] button')) {
    button.disabled = true;
  }
});
