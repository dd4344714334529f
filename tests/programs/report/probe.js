// Appended to a report: uses the page as a reader would, and leaves what it saw as JSON in #probe.
{
    const all = selector => [...document.querySelectorAll(selector)];
    const texts = selector => all(selector).map(node => node.textContent);
    const column = (table, n) => texts(`#${table} td:nth-child(${n})`);
    const click = (table, text) => all(`#${table} button`).find(b => b.textContent.startsWith(text))?.click();
    const seen = {
        title: document.title,
        answers: texts(".lead"),
        notes: texts(".note").join(" "),
        scripts: all("script").length,
        foreign: all("img, iframe, link, [src], [onerror]").length,
        broken: /NaN|undefined|Infinity/.test(all(".answers, .pair").map(n => n.outerHTML).join()),
        curves: all("#curve polyline").length,
        mapped: texts("#map path title"),
        bars: all("#timeline g").length,
        sources: all("#lines td:first-child").map(cell => cell.title),
        first_rows: column("functions", 1).length
    };
    click("functions", "Show all");
    seen.functions = column("functions", 1);
    click("functions", "Misses");
    seen.falling = column("functions", 5).map(text => Number(text.replaceAll(",", "")));
    click("functions", "Misses");
    seen.rising = column("functions", 5).map(text => Number(text.replaceAll(",", "")));
    const filter = document.getElementById("filter");
    filter.value = "PONG";
    filter.dispatchEvent(new Event("input"));
    seen.filtered = column("functions", 1);
    const ledgerFilter = document.getElementById("ledger-filter");
    if (ledgerFilter) {
        seen.budgets = all("#flash-curve circle title").length;
        ledgerFilter.value = "--resident";
        ledgerFilter.dispatchEvent(new Event("input"));
        seen.kept_by_name = column("ledger-functions", 1);
    }
    const json = JSON.stringify(seen).replace(/[<>&\u00a0]/g, c =>
        "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0"));
    document.body.replaceChildren(Object.assign(document.createElement("pre"), {id: "probe"}));
    document.getElementById("probe").textContent = `\n${json}\n`;
}
