// The data, and how its values become text. Strings enter the page only as text nodes and attribute
// values, so no name is ever parsed as markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const run = data.run;

function fill(node, attributes, children) {
    for (const [key, value] of Object.entries(attributes))
        node.setAttribute(key, value);
    node.append(...children);
    return node;
}

const html = (tag, attributes, ...children) =>
    fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
    fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const show = (id, ...children) => document.getElementById(id).replaceChildren(...children);

const sum = values => values.reduce((a, b) => a + b, 0);
const count = value => value.toLocaleString("en-US");
const rounded = value => count(value >= 1000 ? Math.round(value) : Number(value.toPrecision(3)));
const baseName = path => path.slice(path.lastIndexOf("/") + 1);
const slowdown = time => run.cpu_seconds > 0 ? rounded(time / run.cpu_seconds) + "×" : "";

function percent(part, whole) {
    const share = whole > 0 ? 100 * part / whole : 0;
    const margin = Math.min(share, 100 - share);
    if (margin > 1e-6 && margin < 0.1)
        return share < 50 ? "<0.1%" : ">99.9%";
    return share.toFixed(margin > 1e-6 && margin < 10 ? 1 : 0) + "%";
}

function bytes(value) {
    const power = Math.min(3, Math.floor(Math.log2(Math.max(value, 1)) / 10));
    return rounded(value / 1024 ** power) + "\u00a0" + ["B", "KB", "MB", "GB"][power];
}

function seconds(value) {
    const power = value > 0 ? Math.min(3, Math.max(0, Math.ceil(-Math.log10(value) / 3))) : 0;
    return rounded(value * 1000 ** power) + "\u00a0" + ["s", "ms", "µs", "ns"][power];
}

// Isolated, so that a right-to-left mark in a name cannot reorder the text around it.
const literal = text => html("bdi", {}, text);

function shortName(name) {
    const text = data.names[name];
    return html("bdi", {title: text}, text.length > 48 ? text.slice(0, 47) + "…" : text);
}

const place = row => row.line ? `${data.files[row.file]}:${row.line}` : "";
const swatch = colour => html("span", {class: "swatch", style: `background: ${colour}`});
const key = (colour, text) => html("span", {class: "key"}, swatch(colour), text);

function regionName(region) {
    if (data.regions[region] === run.buffer_bytes)
        return "whole buffer";
    return region === data.regions.length - 1 ? "uncached slot" : `sub-buffer ${region}`;
}

function schemeName({scheme, units}) {
    const name = scheme === "fifo" || scheme === "lru" ? scheme.toUpperCase() : `“${scheme}”`;
    return `${name}, ${units} units`;
}

// The functions by their share of the map's cells.
const cells = data.moments.flatMap(moment => moment.rows);
const held = new Map();
for (const name of cells)
    if (name >= 0)
        held.set(name, (held.get(name) ?? 0) + 1);
const heldBy = row => held.get(row.name) ?? 0;
const holders = data.functions.filter(heldBy).sort((a, b) => heldBy(b) - heldBy(a));

