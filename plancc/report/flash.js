// For a plan with a flash budget: slowdown against flash, and what is paged and what is kept.

function drawFlashCurve(points) {
    const height = 270, bottom = height - 22, original = data.flash.original_bytes;
    const most = Math.max(1.1, ...points.map(point => point.slowdown)) * 1.1;
    const x = scale(points[0].flash_bytes, points.at(-1).flash_bytes, LEFT + 14, WIDTH - RIGHT - 14);
    const y = logScale(1, most, bottom, 6);
    const chart = picture(height, "Simulated slowdown against flash");
    drawAxis(chart, 1, most, y, value => rounded(value) + "×");
    const colour = LINE_COLOURS[0];
    chart.append(svg("polyline", {
        points: points.map(point => `${x(point.flash_bytes)},${y(point.slowdown)}`).join(" "),
        fill: "none", stroke: colour, "stroke-width": 2
    }));
    let labelled = -Infinity;
    for (const point of points) {
        const cx = x(point.flash_bytes), cy = y(point.slowdown);
        if (cx - labelled > 44)
            chart.append(label(labelled = cx, height - 5, "middle", bytes(point.flash_bytes)));
        chart.append(svg("circle", {cx, cy, r: 3, fill: colour},
                         svg("title", {}, `${times(point.slowdown)} with ${bytes(point.flash_bytes)}, ` +
                                          `${percent(point.flash_bytes, original)} of the original`)));
        if (point.is_own)
            chart.append(svg("circle", {cx, cy, r: 7, fill: "none", stroke: INK, "stroke-width": 2}));
    }
    show("flash-curve", chart);
}

function drawLedger() {
    const fileOf = row => data.files[row.file] || "(no line table)";
    const reasonOf = row => data.flash.reasons[row.reason];
    const fileColumn = textColumn("File", fileOf, row => literal(baseName(fileOf(row))));
    const sizeColumns = [
        numberColumn("Paged", row => row.paged, bytes),
        numberColumn("Kept", row => row.kept, bytes),
        numberColumn("Must stay", row => row.forced, bytes)
    ];
    const refilters = [
        drawTable("ledger-files", [fileColumn, ...sizeColumns], data.flash.files),
        drawTable("ledger-functions",
                  [nameColumn, fileColumn, ...sizeColumns, textColumn("Why kept", reasonOf, reasonOf)],
                  data.flash.functions)
    ];
    document.getElementById("ledger-filter").oninput = event => {
        const wanted = event.target.value.toLowerCase();
        for (const refilter of refilters)
            refilter(row => `${data.names[row.name] ?? ""} ${fileOf(row)} ${reasonOf(row)}`
                                .toLowerCase().includes(wanted));
    };
}

function answerFlash(points) {
    const original = data.flash.original_bytes;
    const own = points.find(point => point.is_own), least = points[0];
    const enough = points.find((_, i) => points.slice(i).every(point => point.slowdown <= NEAR));
    answer("flash-answer", bytes((enough ?? own).flash_bytes),
           enough && points.length > 1 ? "is the least here that stays within 10% of the unpaged time. " : "",
           `This plan takes ${bytes(own.flash_bytes)} of the original’s ${bytes(original)}, `,
           own.paged_bytes ? `at ${times(own.slowdown)}. ` : "and pages nothing. ",
           least === own ? "" : `The least that will do is ${bytes(least.flash_bytes)}, at ${times(least.slowdown)}.`);
}

const times = value => (value < 10 ? value.toFixed(2) : rounded(value)) + "×";

if (data.flash) {
    const points = data.flash.curve;
    drawFlashCurve(points);
    drawTable("budgets", [
        numberColumn("Flash", point => point.flash_bytes, bytes),
        shareColumn("Of the original", point => point.flash_bytes, data.flash.original_bytes),
        numberColumn("Paged", point => point.paged_bytes, bytes),
        numberColumn("Misses", point => point.misses),
        numberColumn("Slowdown", point => point.slowdown, times)
    ], points);
    drawLedger();
    answerFlash(points);
    show("flash-note", "The circle is this plan. ",
         ...data.has_program ? [
             `Each other point is planned for its own budget and ${bytes(run.buffer_bytes)} of buffer, at effort `,
             `${data.effort}, and trained on `, literal(data.training), trainingCaveat()
         ] : ["Other budgets need the program."]);
} else {
    document.querySelectorAll(".flash").forEach(node => node.remove());
}
