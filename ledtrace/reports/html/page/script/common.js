"use strict";

// Data reaches the page only through textContent, className and attributes: never as markup.
// Times are in the capture's ticks.

const one = (selector, root = document) => root.querySelector(selector);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const data = JSON.parse(one("#data").textContent);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const formatCount = (number) => number.toLocaleString("en");

/** How many of the sorted items pass the test, which those at the front do. */
function countLeading(items, passes) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** In ms, with three decimals or as many more as tell ticks apart. */
function formatTime(ticks) {
  const decimals = clamp(Math.ceil(-Math.log10(data.tick * 1e3)) + 1, 3, 12);
  return `${(ticks * data.tick * 1e3).toFixed(decimals).replace(/(\.\d{3}\d*?)0*$/, "$1")} ms`;
}

function formatDuration(ticks) {
  const seconds = Number((ticks * data.tick).toPrecision(4));
  const units = [
    [1, "s"],
    [1e-3, "ms"],
    [1e-6, "µs"],
    [1e-9, "ns"],
    [1e-12, "ps"],
  ];
  const [size, unit] = units.find(([size]) => seconds >= size) ?? units.at(-1);
  return `${Number((seconds / size).toPrecision(4))} ${unit}`;
}

function element(name, text, properties = {}) {
  return Object.assign(document.createElement(name), { textContent: text }, properties);
}

/** Cells are texts or elements. */
function tableRow(cells) {
  const row = document.createElement("tr");
  for (const cell of cells) row.insertCell().append(cell);
  return row;
}

/** The listeners of something that changes. */
function signal() {
  const listeners = [];
  return {
    listen: (listener) => listeners.push(listener),
    send: () => listeners.forEach((listener) => listener()),
  };
}
