// The three pictures, as SVG. The map and the misses share their horizontal axis.

const WIDTH = 640, LEFT = 62, RIGHT = 20;
const LINE_COLOURS = ["#0b66c3", "#d55e00", "#8e6bc7"], BOUND_COLOUR = "#009e73";
const HOLDER_COLOURS = ["#0b66c3", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6f4fb0",
                        "#8a9a1b", "#8c564b", "#f0d442"];
const OTHER_COLOUR = "#c3cad3", INK = "#1c2430";
const holderColours = new Map(holders.slice(0, HOLDER_COLOURS.length)
                                  .map((row, i) => [row.name, HOLDER_COLOURS[i]]));

const scale = (from, to, start, end) => value =>
    start + (end - start) * (to === from ? 0.5 : (value - from) / (to - from));
const label = (x, y, anchor, text) => svg("text", {x, y, "text-anchor": anchor}, text);
const rule = (y, attributes) => svg("line", {x1: LEFT, x2: WIDTH - RIGHT, y1: y, y2: y, ...attributes});
const picture = (height, name) =>
    svg("svg", {viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": name});

function logScale(from, to, start, end) {
    const linear = scale(Math.log(from), Math.log(to), start, end);
    return value => linear(Math.log(Math.max(value, from)));
}

function drawAxis(chart, least, most, y, format) {
    const steps = most / least > 300 ? [1] : most / least > 4 ? [1, 2, 5] : [1, 1.2, 1.5, 2, 3, 4, 5, 7];
    for (let power = Math.floor(Math.log10(least)); 10 ** power <= most; power++)
        for (const time of steps.map(step => step * 10 ** power))
            if (time >= least && time <= most)
                chart.append(rule(y(time), {stroke: "#e8ecf0"}),
                             label(LEFT - 6, y(time) + 4, "end", format(time)));
}

function drawCurve() {
    const height = 270, bottom = height - 22;
    const sizes = data.curve.map(point => point.buffer_bytes);
    const lines = data.schemes.map((scheme, i) => ({
        name: schemeName(scheme),
        colour: LINE_COLOURS[i],
        times: data.curve.map(point => point.total_seconds[i])
    }));
    lines.push({
        name: "lower bound",
        colour: BOUND_COLOUR,
        dashes: "5 4",
        times: data.curve.map(point => point.bound_seconds + run.cpu_seconds)
    });
    const times = [run.total_seconds, ...lines.flatMap(line => line.times)];
    const least = Math.max(Math.min(...times), 1e-9) / 1.3, most = Math.max(...times, 1e-9) * 1.3;
    const x = logScale(sizes[0], sizes.at(-1), LEFT + 14, WIDTH - RIGHT - 14);
    const y = logScale(least, most, bottom, 6);
    const chart = picture(height, "Simulated run time against buffer size");
    drawAxis(chart, least, most, y, seconds);
    chart.append(...sizes.map(size => label(x(size), height - 5, "middle", bytes(size))));
    for (const {name, colour, dashes, times} of [...lines].reverse()) {
        const points = times.map((time, i) => `${x(sizes[i])},${y(time)}`).join(" ");
        chart.append(svg("polyline", {points, fill: "none", stroke: colour, "stroke-width": 2,
                                      "stroke-dasharray": dashes ?? "none"}));
        chart.append(...times.map((time, i) =>
            svg("circle", {cx: x(sizes[i]), cy: y(time), r: 3, fill: colour},
                svg("title", {}, `${name}: ${seconds(time)} with ${bytes(sizes[i])}`))));
    }
    const cx = x(run.buffer_bytes), cy = y(run.total_seconds);
    chart.append(svg("circle", {cx, cy, r: 7, fill: "none", stroke: INK, "stroke-width": 2}));
    show("curve", chart);
    show("curve-keys", ...lines.map(line => key(line.colour, line.name)),
         html("span", {class: "key"}, "◯ this plan"));
}

const momentX = scale(0, data.moments.length, LEFT, WIDTH - RIGHT);

// One path for each function keeps the page to few elements.
function mapPaths(y) {
    const paths = new Map();
    data.moments.forEach(({rows}, moment) => {
        for (let row = 0, end = 0; row < rows.length; row = end) {
            while (rows[end] === rows[row])
                end++;
            const box = `M${momentX(moment)} ${y(row / rows.length)}H${momentX(moment + 1)}` +
                        `V${y(end / rows.length)}H${momentX(moment)}z`;
            if (rows[row] >= 0)
                paths.set(rows[row], (paths.get(rows[row]) ?? "") + box);
        }
    });
    return [...paths].map(([name, d]) =>
        svg("path", {d, fill: holderColours.get(name) ?? OTHER_COLOUR, "shape-rendering": "crispEdges"},
            svg("title", {}, data.names[name])));
}

function drawMap() {
    const height = 260;
    const y = scale(0, 1, 8, height - 8);
    const chart = picture(height, "The function at each place in the buffer, through the run");
    chart.append(...mapPaths(y), rule(y(0), {stroke: INK}), label(LEFT - 6, y(0) + 4, "end", "0"));
    let end = 0, labelled = y(0);
    data.regions.forEach((size, region) => {
        if (size === 0)
            return;
        const top = y(end / run.buffer_bytes), bottom = y((end += size) / run.buffer_bytes);
        chart.append(rule(bottom, {stroke: INK, "stroke-width": 1.5}));
        if (end === run.buffer_bytes || Math.min(bottom - labelled, y(1) - bottom) > 11) {
            chart.append(label(LEFT - 6, bottom + 4, "end", bytes(end)));
            labelled = bottom;
        }
        if (size < run.buffer_bytes && bottom - top > 14)
            chart.append(svg("text", {x: LEFT + 5, y: bottom - 4, stroke: "#fff", "stroke-width": 3,
                                      "paint-order": "stroke", style: `fill: ${INK}`},
                             regionName(region) + (data.lease_bytes && !region ? ", at most" : "")));
    });
    show("map", chart);
}

function drawTimeline() {
    const height = 120, bottom = height - 22, colours = {first: "#56b4e9", again: "#d55e00"};
    const most = Math.max(1, ...data.moments.map(moment => moment.first + moment.again));
    const y = scale(0, most, bottom, 8);
    const chart = picture(height, "Misses through the run");
    data.moments.forEach(({first, again}, i) => {
        const bar = (from, to, fill) => svg("rect", {
            x: momentX(i), width: momentX(1) - momentX(0), y: y(to), height: y(from) - y(to), fill,
            "shape-rendering": "crispEdges"
        });
        chart.append(svg("g", {}, bar(0, again, colours.again), bar(again, again + first, colours.first),
                         svg("title", {}, `${count(first)} first loads, ${count(again)} reloads`)));
    });
    chart.append(rule(bottom, {stroke: INK}), label(LEFT - 6, bottom + 4, "end", "0"),
                 label(LEFT - 6, y(most) + 4, "end", count(most)));
    for (const share of [0, 0.25, 0.5, 0.75, 1])
        chart.append(label(momentX(share * data.moments.length), height - 5, "middle",
                           `${100 * share}%` + (share === 0.5 ? " of the instructions" : "")));
    show("timeline", chart);
    const step = count(Math.ceil(run.instructions / data.moments.length));
    show("timeline-keys", html("span", {class: "key"}, `Misses in each ${step} instructions:`),
         key(colours.first, "first loads"), key(colours.again, "reloads"));
}

drawCurve();
drawMap();
drawTimeline();

