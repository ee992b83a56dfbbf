"use strict";

// Each chart is a function of a book's series that returns Plotly's traces and layout.

const INK = "#1c2533";
const MUTED = "#5d6877";
const RULE = "#e9ecf0";
const BARS = "#9aa7b8";
const BLUE = "#1f4e8c";
const ORANGE = "#c4690f";
const RED = "#b3261e";
const LINES = [BLUE, ORANGE, "#2b8a7e", "#7b4fa3", "#6b6b6b", "#b0417a"];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const PREFIXES = [[1e12, "tn"], [1e9, "bn"], [1e6, "m"], [1e3, "k"]];
const AMOUNT = "%{y:,.4~r}";
const DAY_MS = 24 * 60 * 60 * 1000;

// Plotly reads labels as markup.
function literal(text) {
  return text.replace(/[&<>%]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

// Amounts are drawn in a unit that keeps the axis short, and the axis names it.
function moneyUnit(currency, ...series) {
  const largest = series.flat().reduce((most, value) => Math.max(most, Math.abs(value ?? 0)), 0);
  const [size, prefix] = PREFIXES.find(([size]) => largest >= size) ?? [1, ""];
  return {
    title: `${currency} ${prefix}`.trim(),
    hover: `${AMOUNT}${prefix} ${currency}`,
    of: (values) => values.map((value) => (value === null ? null : value / size)),
    asLosses: (values) => values.map((value) => (value === null ? null : -value / size)),
  };
}

function axis(title, more) {
  return {
    title: { text: title, standoff: 6, font: { size: 10 } },
    gridcolor: RULE,
    zerolinecolor: BARS,
    automargin: true,
    exponentformat: "e",
    fixedrange: true,
    ...more,
  };
}

function timeAxis(days, more) {
  const first = Date.parse(days[0]);
  const last = Date.parse(days.at(-1));
  const margin = Math.max(DAY_MS, (last - first) / 100);
  const short = last - first < 8 * DAY_MS ? { dtick: 2 * DAY_MS, tickformat: "%b %-d<br>%Y" } : {};
  const range = [first - margin, last + margin].map((time) => new Date(time).toISOString());
  return { type: "date", range, hoverformat: "%Y-%m-%d", showgrid: false, linecolor: BARS, ticks: "outside",
    ticklen: 3, tickcolor: BARS, tickangle: 0, automargin: true, ...short, ...more };
}

// A value between two gaps has no line to show it, and so gets a dot.
function line(name, x, y, color, hover, style) {
  const isGap = (day) => (y[day] ?? null) === null;
  const sizes = y.map((_, day) => (!isGap(day) && isGap(day - 1) && isGap(day + 1) ? 5 : 0));
  const dots = sizes.some(Boolean) ? { mode: "lines+markers", marker: { size: sizes, opacity: 1 } } : {};
  return { name, x, y, mode: "lines", line: { color, width: 1.5, ...style }, hovertemplate: hover, ...dots };
}

// Thousands of bars are slow to draw; one line that returns to zero looks the same.
function spikes(name, days, values, hover, width) {
  const x = days.flatMap((day) => [day, day, day]);
  const y = values.flatMap((value) => [0, value, null]);
  const thickness = Math.max(0.5, Math.min(8, (0.55 * width) / days.length));
  return [
    { name, x, y, mode: "lines", line: { color: BARS, width: thickness, simplify: false }, hoverinfo: "skip" },
    { name, x: days, y: values, mode: "lines", line: { width: 0, color: BARS }, hovertemplate: hover, showlegend: false },
  ];
}

// The start and the end, which is not included, of each stretch of values without a gap.
function stretches(values) {
  const found = [];
  for (const [day, value] of values.entries()) {
    if (value === null) continue;
    const latest = found.at(-1);
    if (latest?.end === day) latest.end = day + 1;
    else found.push({ start: day, end: day + 1 });
  }
  return found;
}

// The interval around the VaR: a closed shape for each stretch of days, so that no gap is painted over.
function intervalTraces(days, book, unit) {
  const lower = unit.asLosses(book.var_lower);
  const upper = unit.asLosses(book.var_upper);
  const x = [];
  const y = [];
  for (const { start, end } of stretches(lower)) {
    x.push(...days.slice(start, end), ...days.slice(start, end).reverse(), null);
    y.push(...lower.slice(start, end), ...upper.slice(start, end).reverse(), null);
  }
  const edge = (name, values) => ({ ...line(name, days, values, "#1f4e8c55", unit.hover, { width: 0.5 }), showlegend: false });
  return [
    { name: "VaR’s interval", x, y, mode: "none", fill: "toself", fillcolor: "#1f4e8c2b", hoverinfo: "skip", legendrank: 1001 },
    edge("Interval from", lower),
    edge("Interval to", upper),
  ];
}

// The exceptions that were losses, and those that count for another reason.
function exceptionTraces(marks, unit) {
  const points = (own) => ({ x: own.map((mark) => mark.day), y: unit.of(own.map((mark) => mark.pnl ?? 0)) });
  const losses = marks.filter((mark) => mark.reason === "loss");
  const others = marks.filter((mark) => mark.reason !== "loss");
  const traces = [
    {
      name: "Exception",
      ...points(losses),
      text: losses.map((mark) => `${mark.basis} P&amp;L`),
      mode: "markers",
      marker: { symbol: "diamond", size: 8, color: RED, line: { color: "#fff", width: 0.8 } },
      hovertemplate: `${unit.hover} (%{text} of %{x})`,
    },
    {
      name: "Counted without a loss",
      ...points(others),
      text: others.map((mark) => mark.reason),
      mode: "markers",
      marker: { symbol: "x-thin", size: 8, color: RED, line: { color: RED, width: 1.6 } },
      hovertemplate: "%{text} on %{x}",
    },
  ];
  return traces.filter((trace) => trace.x.length);
}

const CHARTS = {
  pnl({ days, currency }, book, { width }) {
    const none = days.map(() => null);
    const pnl = book.hypothetical ?? none;
    const unit = moneyUnit(currency, pnl, book.var ?? none);
    const traces = [
      ...(book.var_lower ? intervalTraces(days, book, unit) : []),
      ...spikes("P&amp;L", days, unit.of(pnl), unit.hover, width),
      line("VaR", days, unit.asLosses(book.var ?? none), BLUE, unit.hover),
      line("ES", days, unit.asLosses(book.es ?? none), ORANGE, unit.hover, { dash: "dot", width: 1.2 }),
      ...exceptionTraces(book.marks, unit),
    ];
    return [traces, { height: 280, xaxis: timeAxis(days), yaxis: axis(unit.title) }];
  },

  count({ days, zones }, book) {
    const top = Math.max(zones.red + 2, ...book.exceptions) + 1;
    const bands = [
      { zone: "green", from: -0.5, to: zones.yellow - 0.5, wash: "#e3f2e9", ink: "#1d6f46" },
      { zone: "yellow", from: zones.yellow - 0.5, to: zones.red - 0.5, wash: "#fcf1cf", ink: "#845a00" },
      { zone: "red", from: zones.red - 0.5, to: top, wash: "#fbe3e0", ink: RED },
    ];
    return [
      [line("Exceptions", days, book.exceptions, INK, "%{y}", { shape: "hv", width: 1.8 })],
      {
        showlegend: false,
        xaxis: timeAxis(days),
        yaxis: axis("exceptions", { range: [-0.5, top], showgrid: false, zeroline: false, ...(top < 40 && { dtick: 5 }) }),
        shapes: bands.map(({ from, to, wash }) => ({
          type: "rect", xref: "paper", x0: 0, x1: 1, y0: from, y1: to, fillcolor: wash, line: { width: 0 }, layer: "below",
        })),
        annotations: bands.map(({ zone, to, ink }) => ({
          text: zone, y: to, xref: "paper", x: 0, xanchor: "left", yanchor: "top", showarrow: false, font: { color: ink },
        })),
      },
    ];
  },

  capital({ days, currency }, book) {
    const unit = moneyUnit(currency, book.capital);
    const known = book.multiplier.filter((value) => value !== null);
    const range = [Math.min(...known) - 0.15, Math.max(...known) + 0.15];
    return [
      [
        line("Capital", days, unit.of(book.capital), BLUE, unit.hover),
        { ...line("Multiplier", days, book.multiplier, ORANGE, "× %{y:.2f}", { shape: "hv" }), yaxis: "y2" },
      ],
      {
        showlegend: false,
        hoversubplots: "axis",
        xaxis: timeAxis(days, { anchor: "y2" }),
        yaxis: axis(unit.title, { domain: [0.4, 1], rangemode: "tozero" }),
        yaxis2: axis("multiplier", { domain: [0, 0.3], range, nticks: 4, tickformat: ".2~f" }),
      },
    ];
  },

  cleaning({ days, currency }, book) {
    const unit = moneyUnit(currency, book.clean, book.reported);
    return [
      [
        line("Clean", days, unit.of(book.clean), BLUE, unit.hover),
        line("Reported", days, unit.of(book.reported), ORANGE, unit.hover, { dash: "dot" }),
      ],
      { xaxis: timeAxis(days), yaxis: axis(`${unit.title}, cumulative`) },
    ];
  },

  models({ window: days, currency }, book, { width }) {
    const pnl = (book.hypothetical ?? []).slice(-days.length);
    const unit = moneyUnit(currency, pnl, ...book.models.map(([, values]) => values));
    const official = book.models.filter(([name]) => name === book.official);
    const challengers = book.models.filter(([name]) => name !== book.official);
    const lines = [...official, ...challengers].map(([name, values], turn) => {
      const color = LINES[turn % LINES.length];
      const dash = DASHES[turn % DASHES.length];
      return line(literal(name), days, unit.asLosses(values), color, unit.hover, { dash });
    });
    return [
      [...spikes("P&amp;L", days, unit.of(pnl), unit.hover, width), ...lines],
      { height: 250, xaxis: timeAxis(days), yaxis: axis(`VaR as a loss, ${unit.title}`) },
    ];
  },

  parameters(_, book, { width, part }) {
    const { days, names, values } = book.parameters[part];
    const columns = Math.min(names.length, width < 500 ? 2 : 4);
    const rows = Math.ceil(names.length / columns);
    const layout = { height: 135 * rows, showlegend: false, hovermode: "x", annotations: [], margin: { l: 8, r: 8, t: 4, b: 4 } };
    const traces = names.map((name, turn) => {
      const id = turn ? turn + 1 : ""; // Plotly's axes are x, x2, x3 and so on.
      const column = turn % columns;
      const row = Math.floor(turn / columns);
      const across = [column / columns + 48 / width, (column + 1) / columns - 6 / width];
      const up = [1 - (row + 0.72) / rows, 1 - (row + 0.16) / rows];
      const isTiny = values[turn].some(Boolean) && values[turn].every((value) => Math.abs(value) < 0.001);
      layout[`xaxis${id}`] = timeAxis(days, { domain: across, anchor: `y${id}`, nticks: 3, fixedrange: true, automargin: false });
      layout[`yaxis${id}`] = axis("", { domain: up, anchor: `x${id}`, nticks: 4, tickformat: isTiny ? ".2~e" : ".3~g", automargin: false });
      layout.annotations.push({ text: `<b>${literal(name)}</b>`, xref: "paper", yref: "paper", x: across[0], y: up[1],
        xanchor: "left", yanchor: "bottom", showarrow: false, font: { color: INK } });
      return { ...line(literal(name), days, values[turn], BLUE, "%{y:.4~g}", { shape: "hv" }), xaxis: `x${id}`, yaxis: `y${id}` };
    });
    return [traces, layout];
  },

  tail(_, book, { part }) {
    const tail = book.tails[part];
    const traces = [{
      name: "Worst residuals", x: tail.losses, y: tail.chances, text: tail.days, mode: "markers",
      marker: { color: BLUE, size: 5 }, hovertemplate: "%{text}: %{x:.3~g}<extra></extra>",
    }];
    if (tail.fitted_losses) {
      traces.push({ ...line("Fitted Pareto tail", tail.fitted_losses, tail.fitted_chances, ORANGE), hoverinfo: "skip" });
    }
    const yaxis = axis("chance of a worse one", { type: "log", dtick: "D2", tickformat: ".2~%" });
    return [traces, { hovermode: "closest", xaxis: axis("residual, as a loss", { zeroline: false }), yaxis }];
  },
};

function drawChart(element, data, width, onPaper) {
  const { chart, book, part } = element.dataset;
  const [traces, own] = CHARTS[chart](data, data.books[book], { width, part });
  const layout = {
    width,
    height: 220,
    margin: { l: 48, r: 10, t: 6, b: 24 },
    font: { family: getComputedStyle(document.body).fontFamily, size: onPaper ? 9 : 11, color: MUTED },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", font: { color: INK } },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    // On a touch screen, dragging must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...own,
  };
  if (onPaper) layout.height *= 0.75;
  return Plotly.react(element, traces, layout, { displayModeBar: false, doubleClick: "reset" });
}
