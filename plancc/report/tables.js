// Sortable tables. A column has a heading, a `value` to sort by, a `cell` to show, and maybe a `tip`.

const FIRST_ROWS = 15;

const numberColumn = (heading, value, format = count) =>
    ({heading, value, cell: row => format(value(row))});
const shareColumn = (heading, value, whole) =>
    numberColumn(heading, value, part => percent(part, whole));
const textColumn = (heading, value, cell = row => literal(value(row)), tip = value) =>
    ({heading, value, cell, tip, isText: true});

function talliesColumn(heading, field) {
    const tip = row => row[field].map(([name, n]) => `${count(n)} × ${data.names[name]}`).join("\n");
    return textColumn(heading, row => data.names[row[field][0]?.[0]] ?? "", undefined, tip);
}

function tableRow(columns, row) {
    return html("tr", {}, ...columns.map(column =>
        html("td", column.isText ? {class: "text", title: column.tip(row)} : {}, column.cell(row))));
}

// Returns a function that shows the table again with only the rows that pass a test.
function drawTable(id, columns, rows, total = rows.length) {
    let order = null, rising = false, limit = FIRST_ROWS, passes = () => true;
    const body = html("tbody", {}), foot = html("p", {class: "note"});
    const headings = columns.map(column => {
        const button = html("button", {}, column.heading);
        button.onclick = () => {
            rising = order === column ? !rising : Boolean(column.isText);
            order = column;
            refresh();
        };
        return html("th", column.isText ? {class: "text"} : {}, button);
    });
    function compare(first, second) {
        const a = order.value(first), b = order.value(second);
        return (rising ? 1 : -1) * ((a > b) - (a < b));
    }
    function refresh() {
        const chosen = rows.filter(passes);
        if (order)
            chosen.sort(compare);
        columns.forEach((column, i) => headings[i].ariaSort =
            column !== order ? "none" : rising ? "ascending" : "descending");
        body.replaceChildren(...chosen.slice(0, limit).map(row => tableRow(columns, row)));
        const more = html("button", {}, `Show all ${count(chosen.length)}`);
        more.onclick = () => {
            limit = Infinity;
            refresh();
        };
        foot.replaceChildren(chosen.length > limit ? more : "", total === rows.length ? "" :
            ` The page has the costliest ${count(rows.length)} of ${count(total)}; ` +
            "plansim --callgrind writes every miss.");
    }
    refresh();
    const table = html("table", {}, html("thead", {}, html("tr", {}, ...headings)), body);
    show(id, html("div", {class: "scroll"}, table), foot);
    return test => {
        passes = test;
        refresh();
    };
}

const nameColumn = textColumn("Function", row => data.names[row.name]);
const placeColumn = textColumn("Source", place, row => literal(baseName(place(row))));
const ranColumn = numberColumn("Code that ran", row => sum(row.ran), bytes);
const instructionsColumn = shareColumn("Of instructions", row => row.instructions, run.instructions);
const chargeColumns = [
    numberColumn("Load time", row => row.ns / 1e9, seconds),
    shareColumn("Share", row => row.ns / 1e9, run.load_seconds),
    numberColumn("Misses", row => row.misses),
    numberColumn("Reloads", row => row.reloads),
    numberColumn("Loaded", row => row.bytes, bytes)
];

drawTable("sizes", [
    numberColumn("Buffer", point => point.buffer_bytes, bytes),
    numberColumn("Misses", point => point.misses),
    numberColumn("Time", point => point.total_seconds[0], seconds),
    numberColumn("Slowdown", point => point.total_seconds[0], slowdown),
    ...data.schemes.slice(1).map(({scheme}, i) =>
        numberColumn(scheme.toUpperCase(), point => point.total_seconds[i + 1], seconds))
], data.curve);

const regionOf = row => sum(row.ran) ? regionName(row.ran.indexOf(Math.max(...row.ran))) : "";
drawTable("holders", [
    textColumn("Function", nameColumn.value,
               row => html("span", {}, swatch(holderColours.get(row.name)), shortName(row.name))),
    shareColumn("Of the buffer", heldBy, cells.length),
    instructionsColumn,
    ...data.regions.includes(run.buffer_bytes) ? [ranColumn] :
        [textColumn("Planned for", regionOf, regionOf)]
], holders.slice(0, HOLDER_COLOURS.length));

const filtered = [
    drawTable("functions", [nameColumn, placeColumn, ...chargeColumns.slice(0, -1), ranColumn,
                            talliesColumn("Evicted by", "by"), talliesColumn("Evicts", "evicts")],
              data.functions, data.function_count),
    drawTable("lines", [placeColumn, nameColumn, ...chargeColumns, talliesColumn("Evicted by", "by")],
              data.lines, data.line_count)
];
document.getElementById("filter").oninput = event => {
    const wanted = event.target.value.toLowerCase();
    for (const refilter of filtered)
        refilter(row => `${data.names[row.name]} ${place(row)}`.toLowerCase().includes(wanted));
};

