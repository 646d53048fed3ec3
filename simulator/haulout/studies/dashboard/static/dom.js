// Building the page. Text only ever becomes a text node, so a user's text stays text.

const SVG = new Set(["svg", "g", "path", "line", "circle", "rect", "text"]);

/** el("p.note", {title: "x", onclick}, "text", child, [more]) */
export function el(description, ...parts) {
  const [tag, ...classes] = description.split(".");
  const node = SVG.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  const properties = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, ...parts);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export function button(label, onclick, style = "", properties = {}) {
  return el(`button${style && "."}${style}`, { type: "button", onclick, ...properties }, label);
}

/** `options` are [value, label] pairs. */
export function select(options, chosen, onchange, properties = {}) {
  const entries = options.map(([value, label]) => el("option", { value, selected: value === chosen }, label));
  return el("select", { onchange: (event) => onchange(event.target.value), ...properties }, entries);
}

export function heading(title, lead) {
  return el("header", el("h1", title), lead && el("p.lead", lead));
}

export function notice(text, style = "caution") {
  return el(`p.notice.${style}`, text);
}

export function count(number) {
  return number.toLocaleString("en-GB");
}

export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
