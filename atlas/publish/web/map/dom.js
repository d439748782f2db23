// Elements are built from nodes and strings, never from markup, so that users' text stays text.
"use strict";

const Dom = (() => {
  function filled(element, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) {
      if (typeof value === "function") element.addEventListener(name, value);
      else if (name === "style") Object.assign(element.style, value);
      else element.setAttribute(name, value);
    }
    element.append(...children.flat(Infinity).filter((child) => child || child === 0));
    return element;
  }

  const html = (tag, attributes = {}, ...children) =>
    filled(document.createElement(tag), attributes, children);

  const svg = (tag, attributes = {}, ...children) =>
    filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

  function table(head, rows) {
    const line = ([first, ...rest]) =>
      html(
        "tr",
        {},
        html("th", { scope: "row" }, first),
        rest.map((c) => html("td", {}, c)),
      );
    const top =
      head &&
      html(
        "tr",
        {},
        head.map((name) => html("th", { scope: "col" }, name)),
      );
    return html("table", {}, top && html("thead", {}, top), html("tbody", {}, rows.map(line)));
  }

  const byId = (id) => document.getElementById(id);
  const fill = (id, ...children) => {
    byId(id).replaceChildren();
    filled(byId(id), {}, children);
  };
  return { html, svg, table, byId, fill };
})();
