"use strict";

// Each chart is a function of a book's series that returns Plotly's traces and layout.

const INK = "#1c2533", MUTED = "#5d6877", RULE = "#e9ecf0", BARS = "#9aa7b8";
const BLUE = "#1f4e8c", ORANGE = "#c4690f", RED = "#b3261e";
const LINES = [BLUE, ORANGE, "#2b8a7e", "#7b4fa3", "#6b6b6b", "#b0417a"];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const PREFIXES = [[1e12, "tn"], [1e9, "bn"], [1e6, "m"], [1e3, "k"]];
const AMOUNT = "%{y:,.4~r}";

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
    of: (values, sign = 1) => values.map((value) => (value === null ? null : (sign * value) / size)),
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
  const first = Date.parse(days[0]), last = Date.parse(days.at(-1)), day = 864e5;
  const margin = Math.max(day, (last - first) / 100);
  const short = last - first < 8 * day ? { dtick: 2 * day, tickformat: "%b %-d<br>%Y" } : {};
  const range = [first - margin, last + margin].map((time) => new Date(time).toISOString());
  return { type: "date", range, hoverformat: "%Y-%m-%d", showgrid: false, linecolor: BARS, ticks: "outside",
    ticklen: 3, tickcolor: BARS, tickangle: 0, automargin: true, ...short, ...more };
}

// A value between two gaps has no line to show it, and so gets a dot.
function line(name, x, y, color, hover, style) {
  const alone = y.map((value, day) => value !== null && (y[day - 1] ?? null) === null && (y[day + 1] ?? null) === null);
  const dots = alone.includes(true) ? { mode: "lines+markers", marker: { size: alone.map((is) => (is ? 5 : 0)), opacity: 1 } } : {};
  return { name, x, y, mode: "lines", line: { color, width: 1.5, ...style }, hovertemplate: hover, ...dots };
}

// Thousands of bars are slow to draw; one line that returns to zero looks the same.
function spikes(name, days, values, hover, width) {
  const x = days.flatMap((day) => [day, day, day]), y = values.flatMap((value) => [0, value, null]);
  const thickness = Math.max(0.5, Math.min(8, (0.55 * width) / days.length));
  return [
    { name, x, y, mode: "lines", line: { color: BARS, width: thickness, simplify: false }, hoverinfo: "skip" },
    { name, x: days, y: values, mode: "lines", line: { width: 0, color: BARS }, hovertemplate: hover, showlegend: false },
  ];
}

const CHARTS = {
  pnl({ days, currency }, book, { width }) {
    const none = days.map(() => null), pnl = book.hypothetical ?? none;
    const unit = moneyUnit(currency, pnl, book.var ?? none);
    const traces = [];
    if (book.var_lower) {
      const edge = (name, values) => line(name, days, unit.of(values, -1), "#1f4e8c55", unit.hover, { width: 0.5 });
      const x = [], y = [], lower = unit.of(book.var_lower, -1), upper = unit.of(book.var_upper, -1);
      // A closed shape for each stretch of days, so that no gap is painted over.
      for (let start = 0, end = 0; start < days.length; start = end + 1) {
        for (end = start; end < days.length && lower[end] !== null; end++);
        if (end === start) continue;
        x.push(...days.slice(start, end), ...days.slice(start, end).reverse(), null);
        y.push(...lower.slice(start, end), ...upper.slice(start, end).reverse(), null);
      }
      traces.push(
        { name: "VaR’s interval", x, y, mode: "none", fill: "toself", fillcolor: "#1f4e8c2b", hoverinfo: "skip", legendrank: 1001 },
        { ...edge("Interval from", book.var_lower), showlegend: false },
        { ...edge("Interval to", book.var_upper), showlegend: false },
      );
    }
    traces.push(
      ...spikes("P&amp;L", days, unit.of(pnl), unit.hover, width),
      line("VaR", days, unit.of(book.var ?? none, -1), BLUE, unit.hover),
      line("ES", days, unit.of(book.es ?? none, -1), ORANGE, unit.hover, { dash: "dot", width: 1.2 }),
    );
    for (const [name, symbol, isLoss] of [["Exception", "diamond", true], ["Counted without a loss", "x-thin", false]]) {
      const marks = book.marks.filter((mark) => (mark.reason === "loss") === isLoss);
      if (!marks.length) continue;
      traces.push({
        name,
        x: marks.map((mark) => mark.day),
        y: unit.of(marks.map((mark) => mark.pnl ?? 0)),
        text: marks.map((mark) => (isLoss ? `${mark.basis} P&amp;L` : mark.reason)),
        mode: "markers",
        marker: { symbol, size: 8, color: RED, line: { color: isLoss ? "#fff" : RED, width: isLoss ? 0.8 : 1.6 } },
        hovertemplate: isLoss ? `${unit.hover} (%{text} of %{x})` : "%{text} on %{x}",
      });
    }
    return [traces, { height: 280, xaxis: timeAxis(days), yaxis: axis(unit.title) }];
  },

  count({ days, zones }, book) {
    const top = Math.max(zones.red + 2, ...book.exceptions) + 1;
    const bands = [
      ["green", -0.5, zones.yellow - 0.5, "#e3f2e9", "#1d6f46"],
      ["yellow", zones.yellow - 0.5, zones.red - 0.5, "#fcf1cf", "#845a00"],
      ["red", zones.red - 0.5, top, "#fbe3e0", RED],
    ];
    return [
      [line("Exceptions", days, book.exceptions, INK, "%{y}", { shape: "hv", width: 1.8 })],
      {
        showlegend: false,
        xaxis: timeAxis(days),
        yaxis: axis("exceptions", { range: [-0.5, top], showgrid: false, zeroline: false, ...(top < 40 && { dtick: 5 }) }),
        shapes: bands.map(([, y0, y1, fillcolor]) => ({
          type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, fillcolor, line: { width: 0 }, layer: "below",
        })),
        annotations: bands.map(([text, , y, , color]) => ({
          text, y, xref: "paper", x: 0, xanchor: "left", yanchor: "top", showarrow: false, font: { color },
        })),
      },
    ];
  },

  capital({ days, currency }, book) {
    const unit = moneyUnit(currency, book.capital), known = book.multiplier.filter((value) => value !== null);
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
    const ordered = [...book.models].sort(([a], [b]) => (b === book.official) - (a === book.official));
    const lines = ordered.map(([name, values], turn) =>
      line(literal(name), days, unit.of(values, -1), LINES[turn % LINES.length], unit.hover, { dash: DASHES[turn % DASHES.length] }));
    return [
      [...spikes("P&amp;L", days, unit.of(pnl), unit.hover, width), ...lines],
      { height: 250, xaxis: timeAxis(days), yaxis: axis(`VaR as a loss, ${unit.title}`) },
    ];
  },

  parameters(_, book, { width, part }) {
    const { days, names, values } = book.parameters[part];
    const columns = Math.min(names.length, width < 500 ? 2 : 4), rows = Math.ceil(names.length / columns);
    const layout = { height: 135 * rows, showlegend: false, hovermode: "x", annotations: [], margin: { l: 8, r: 8, t: 4, b: 4 } };
    const traces = names.map((name, turn) => {
      const id = turn ? turn + 1 : "", column = turn % columns, row = Math.floor(turn / columns);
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
