// One view is on show at a time, named by the address. Its charts are drawn when it first is.

const root = document.documentElement;
const picker = document.getElementById("book-picker");
// What fits between the margins of both A4 and Letter.
const PAPER_WIDTH = 700;
const PAPER_GAP = 20;
// The browser waits while its own print command draws the charts, so that command prints only so many books.
const MOST_BOOKS_AT_ONCE = 10;
// A view's id is its tab, and for a book's views a hyphen and the book's anchor.
const views = [...document.querySelectorAll(".view")];
// The width and the medium for which each chart was last drawn.
const drawnAs = new WeakMap();
const openedForPaper = [];
let chartData = null;
// The views that one of our print buttons chose. It is null for the browser's own print command.
let askedForPaper = null;

// The text in an element, which holds it gzipped and in base64.
async function unpack(id) {
  const packed = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(packed.length);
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
  if (document.querySelector(".on-paper")) return;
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

// Drawing is much slower while every view has to be laid out, so each is on show only for its turn.
function drawForPaper(view) {
  view.classList.add("on-paper");
  for (const element of view.querySelectorAll(".chart")) {
    const isHalf = element.closest(".pair > :not(:last-child:nth-child(odd))");
    draw(element, isHalf ? (PAPER_WIDTH - PAPER_GAP) / 2 : PAPER_WIDTH, true);
  }
  view.classList.remove("on-paper");
}

function prepareForPaper() {
  const books = picker.length - 1; // The first option is a prompt.
  const isSmall = books <= MOST_BOOKS_AT_ONCE;
  const isOfInterest = (view) => {
    const [, book] = view.id.split("-");
    return book === undefined || book === picker.value;
  };
  const chosen = askedForPaper ?? views.filter((view) => isSmall || isOfInterest(view));
  root.classList.toggle("abridged", chosen.length < views.length);
  chosen.forEach(drawForPaper);
  for (const view of chosen) view.classList.add("on-paper");
  openedForPaper.push(...document.querySelectorAll(".on-paper details:not([open])"));
  for (const details of openedForPaper) details.open = true;
}

async function printAll({ target: button }) {
  const label = button.textContent;
  button.disabled = true;
  for (const [done, view] of views.entries()) {
    button.textContent = `Drawing ${done + 1} of ${views.length}`;
    drawForPaper(view);
    await new Promise((resume) => setTimeout(resume));
  }
  Object.assign(button, { textContent: label, disabled: false });
  askedForPaper = views;
  print();
}

function returnToScreen() {
  askedForPaper = null;
  for (const view of views) view.classList.remove("on-paper");
  for (const details of openedForPaper.splice(0)) details.open = false;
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
  askedForPaper = [document.querySelector(".current")];
  print();
});
document.getElementById("print-all").addEventListener("click", printAll);
addEventListener("hashchange", showView);
addEventListener("resize", drawCurrent);
addEventListener("beforeprint", prepareForPaper);
addEventListener("afterprint", returnToScreen);

showView();
loadCharts().catch((error) => {
  document.getElementById("chart-failure").hidden = false;
  throw error;
});
