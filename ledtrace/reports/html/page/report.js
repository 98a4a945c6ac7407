"use strict";

// Data reaches the page only through textContent, className and attributes: never as markup.

const FIRST_ROWS = 40;
const MORE_ROWS = 500;

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const dataIn = (root) => JSON.parse(root.querySelector("script").textContent);

function startSlider(section) {
  const { names, looks, texts, series, shots } = dataIn(section);
  const slider = section.querySelector("#slider");
  const cursors = all("#timeline .cursor");
  const devices = all(".device", section).map((figure) => ({
    leds: all(".led", figure),
    currents: all(".current", figure),
    caption: figure.querySelector("figcaption"),
  }));

  function paint(device, [lookSeries, currentSeries, notes]) {
    device.leds.forEach((cell, led) => {
      const [classes, label, description] = looks[series[lookSeries][led]];
      const current = texts[series[currentSeries][led]];
      const lines = [`${names[led]}: ${description}`, current && `${current} while on`];
      cell.className = `led ${classes}`;
      cell.textContent = label;
      cell.title = [...lines, cell.dataset.fault].filter(Boolean).join("\n");
      if (device.currents.length) device.currents[led].textContent = current;
    });
    device.caption.textContent = texts[notes];
  }

  function show() {
    const [, label, place, pictures] = shots[slider.value];
    section.querySelector("#moment").textContent = label;
    slider.setAttribute("aria-valuetext", label);
    pictures.forEach((picture, number) => paint(devices[number], picture));
    for (const cursor of cursors) {
      cursor.setAttribute("x1", `${place}%`);
      cursor.setAttribute("x2", `${place}%`);
    }
  }

  function jump(event) {
    const { left, width } = event.currentTarget.getBoundingClientRect();
    const wanted = (100 * (event.clientX - left)) / width;
    const distances = shots.map(([, , place]) => Math.abs(place - wanted));
    slider.value = distances.indexOf(Math.min(...distances));
    show();
  }

  slider.addEventListener("input", show);
  for (const lane of all("#timeline svg")) lane.addEventListener("click", jump);
  show();
}

function startSearch(panel) {
  const rows = dataIn(panel);
  const haystacks = rows.map((row) => row.join(" ").toLowerCase());
  const input = panel.querySelector("input");
  const more = panel.querySelector("button");
  const count = (number) => number.toLocaleString("en");
  let limit = FIRST_ROWS;

  function matcher(word) {
    if (!/^#\d+$/.test(word)) return (haystack) => haystack.includes(word);
    return (haystack) => haystack.startsWith(`${word} `) || haystack.startsWith("all ");
  }

  function show() {
    const query = input.value.trim();
    const matchers = query.toLowerCase().split(/\s+/).map(matcher);
    const matches = rows.filter((_, row) => matchers.every((fits) => fits(haystacks[row])));
    const shown = matches.slice(0, limit);
    const body = panel.querySelector("tbody");
    body.replaceChildren();
    for (const cells of shown) {
      const row = body.insertRow();
      for (const text of cells) row.insertCell().textContent = text;
    }
    const filter = query ? ` that match “${query}”` : "";
    panel.querySelector("output").textContent =
      `Showing ${count(shown.length)} of ${count(matches.length)} rows${filter}.`;
    more.hidden = shown.length === matches.length;
  }

  input.addEventListener("input", () => {
    limit = FIRST_ROWS;
    show();
  });
  more.addEventListener("click", () => {
    limit += MORE_ROWS;
    show();
  });
  show();
}

for (const element of all("[hidden]")) element.hidden = false;
startSlider(document.querySelector("#leds"));
all(".searchable").forEach(startSearch);
