// Tables that are searched, and shown a page at a time.

const FIRST_ROWS = 40;
const MORE_ROWS = 500;

/** `#2` is a device, which a broadcast reaches too. Any other word may be anywhere in a row. */
function matcher(query) {
  const words = query.toLowerCase().split(/\s+/);
  return (cells) => {
    const text = cells.join(" ").toLowerCase();
    const isFor = (device) => cells.includes(device) || cells.includes("all");
    return words.every((word) => (/^#\d+$/.test(word) ? isFor(word) : text.includes(word)));
  };
}

/** `find` gives the items for a query, and `toRow` draws one. Returns the function to refresh it. */
function searchable(panel, find, toRow) {
  const [input, more] = [one("[type=search]", panel), one(".more", panel)];
  let limit = FIRST_ROWS;

  function show() {
    const query = input.value.trim();
    const matches = find(query);
    const shown = matches.slice(0, limit);
    one("tbody", panel).replaceChildren(...shown.map(toRow));
    const filter = query ? ` that match “${query}”` : "";
    one("output", panel).textContent =
      `Showing ${formatCount(shown.length)} of ${formatCount(matches.length)} rows${filter}.`;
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
  return show;
}

function startAccesses(panel) {
  const rows = data.accesses.map(([time, part, ...cells]) => {
    const name = data.parts.length > 1 ? data.parts[part].name : "";
    return { time, part, cells: [name, ...cells.map((place) => data.texts[place])] };
  });
  const find = (query) => {
    const fits = matcher(query);
    return rows.filter(({ cells }) => fits(cells));
  };
  const toRow = ({ time, part, cells: [name, device, when, ...others] }) => {
    const link = element("a", when, { href: "#timeline" });
    Object.assign(link.dataset, { time, part });
    return tableRow([name, device, link, ...others]);
  };
  searchable(panel, find, toRow)();
}
