// One view is on show at a time, named by the address. Its charts are drawn when it first is.

const root = document.documentElement;
const picker = document.getElementById("book-picker");
// What fits between the margins of both A4 and Letter.
const PAPER_WIDTH = 700, PAPER_GAP = 20;
const drawnAs = new WeakMap();
let chartData = null, openedForPrint = [];

async function unpack(id) {
  const packed = atob(document.getElementById(id).textContent), bytes = new Uint8Array(packed.length);
  for (let position = 0; position < packed.length; position++) bytes[position] = packed.charCodeAt(position);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).text();
}

function draw(element, width, onPaper) {
  const manner = `${width} ${onPaper}`;
  if (!chartData || !width || drawnAs.get(element) === manner) return;
  drawnAs.set(element, manner);
  drawChart(element, chartData, width, onPaper);
}

function drawCurrent() {
  if (root.classList.contains("printing")) return;
  for (const element of document.querySelectorAll(".current .chart")) draw(element, element.clientWidth, false);
}

function showView() {
  const asked = document.getElementById(location.hash.slice(1));
  const view = asked?.classList.contains("view") ? asked : document.getElementById("overview");
  const [tab, book] = view.id.split("-");
  document.querySelector(".current")?.classList.remove("current");
  view.classList.add("current");
  picker.value = book ?? "";
  for (const link of document.querySelectorAll("[data-tab]")) {
    link.ariaCurrent = link.dataset.tab === tab ? "page" : null;
    if (book && link.hash.includes("-")) link.hash = `${link.dataset.tab}-${book}`;
  }
  scrollTo(0, 0);
  drawCurrent();
}

function prepareForPaper() {
  root.classList.add("printing");
  openedForPrint.push(...document.querySelectorAll("details:not([open])"));
  for (const details of openedForPrint) details.open = true;
  const scope = root.classList.contains("one-view") ? ".current .chart" : ".chart";
  for (const element of document.querySelectorAll(scope)) {
    const isHalf = element.closest(".pair > :not(:last-child:nth-child(odd))");
    draw(element, isHalf ? (PAPER_WIDTH - PAPER_GAP) / 2 : PAPER_WIDTH, true);
  }
}

function returnToScreen() {
  root.classList.remove("printing", "one-view");
  for (const details of openedForPrint.splice(0)) details.open = false;
  drawCurrent();
}

async function loadCharts() {
  const [library, data] = await Promise.all([unpack("chart-library"), unpack("chart-data")]);
  document.head.append(Object.assign(document.createElement("script"), { textContent: library }));
  chartData = JSON.parse(data);
  drawCurrent();
  root.dataset.charts = "ready";
}

picker.addEventListener("change", () => {
  location.hash = `${location.hash.startsWith("#validation") ? "validation" : "book"}-${picker.value}`;
});
document.getElementById("print-view").addEventListener("click", () => {
  root.classList.add("one-view");
  print();
});
addEventListener("hashchange", showView);
addEventListener("resize", drawCurrent);
addEventListener("beforeprint", prepareForPaper);
addEventListener("afterprint", returnToScreen);

showView();
loadCharts().catch((error) => {
  document.getElementById("chart-failure").hidden = false;
  throw error;
});
