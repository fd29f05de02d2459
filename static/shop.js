// Conveniences only: every page works without them.

const FIRST_POLL_MS = 2000;
const SLOWEST_POLL_MS = 15000;

async function copy(element) {
  getSelection().selectAllChildren(element);
  try {
    await navigator.clipboard.writeText(element.textContent);
    return true;
  } catch {
    // The clipboard API is missing on plain HTTP, as on a LAN.
    return document.execCommand("copy");
  }
}

for (const button of document.querySelectorAll("[data-copy]")) {
  const label = button.textContent;
  button.hidden = false;
  button.addEventListener("click", async () => {
    const copied = await copy(document.getElementById(button.dataset.copy));
    button.textContent = copied ? "Copied" : "Selected: copy it now";
    document.getElementById("announcer").textContent = button.textContent;
    setTimeout(() => {
      button.textContent = label;
    }, 2000);
  });
}

for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}

for (const quantity of document.querySelectorAll(".tier [type=number]")) {
  quantity.addEventListener("input", () => {
    quantity.closest(".tier").querySelector("[type=radio]").checked = true;
  });
}

async function reloadIfChanged({ watch, stage }) {
  if (document.hidden) return;
  try {
    const response = await fetch(watch);
    if (response.ok && (await response.text()) !== stage) location.reload();
  } catch {
    // Offline for now; the next poll tries again.
  }
}

function poll(order, delay) {
  setTimeout(async () => {
    await reloadIfChanged(order);
    poll(order, Math.min(delay * 1.1, SLOWEST_POLL_MS));
  }, delay);
}

const order = document.querySelector("[data-watch]")?.dataset;
if (order) {
  poll(order, FIRST_POLL_MS);
  // A buyer who comes back from a wallet app should not have to wait for the next poll.
  document.addEventListener("visibilitychange", () => reloadIfChanged(order));
}
