// The three answers at the top, and the notes that say where the figures come from.

const NEAR = 1.1;
const reloads = sum(data.moments.map(moment => moment.again));

function answer(id, lead, ...text) {
    show(id, html("p", {class: "lead"}, lead), html("p", {}, ...text));
}

function answerSize() {
    const time = point => point.total_seconds[0];
    const fastest = Math.min(...data.curve.map(time));
    const enough = data.curve.find(point => time(point) <= NEAR * fastest);
    const steps = data.curve.slice(1, data.curve.indexOf(enough) + 1)
                      .map((point, i) => ({point, gain: time(data.curve[i]) / time(point)}));
    const knee = steps.sort((a, b) => b.gain - a.gain)[0]?.point ?? enough;
    const least = bytes(knee.buffer_bytes), most = bytes(enough.buffer_bytes);
    answer("size-answer", knee === enough ? most : `${least} to ${most}`,
           `This plan’s ${bytes(run.buffer_bytes)} take ${seconds(run.total_seconds)}, `,
           `${slowdown(run.total_seconds)} the unpaged time. `,
           knee === enough ? "" : `The curve falls most steeply at ${least}, to ${seconds(time(knee))}. `,
           `At ${most} it is ${seconds(time(enough))}, within 10% of its best.`);
}

function answerFill() {
    if (holders.length === 0)
        return answer("fill-answer", "Nothing", "No paged code stays in the buffer.");
    const top = holders[0];
    answer("fill-answer", shortName(top.name),
           `holds ${percent(heldBy(top), cells.length)} of the buffer and runs `,
           `${percent(top.instructions, run.instructions)} of the instructions. `,
           `The run uses ${bytes(data.run_bytes)} of the `,
           data.flash ? `${bytes(sum(data.flash.files.map(row => row.paged)))} of paged code, ` :
                        `program’s ${bytes(data.text_bytes)} of code, `,
           `and ${percent(reloads, run.misses)} of its ${count(run.misses)} misses are reloads.`);
}

function answerCode() {
    const top = data.functions[0];
    if (!top?.misses)
        return answer("code-answer", "None", "The run has no misses.");
    const line = data.lines.find(row => row.name === top.name);
    const where = line ? [", most at ", literal(baseName(place(line)))] : [];
    const rival = top.by[0]?.[0];
    const why = 2 * top.reloads <= top.misses ?
        ["Its misses are mostly first loads, which only less code or a faster store would cut."] :
        rival === top.name ?
        [`It runs ${bytes(sum(top.ran))} of code, and is evicted most by its own loads. ` +
         "Shrink or split its loop."] :
        ["It is evicted most by ", shortName(rival), ". Shrink either, or alternate less often."];
    answer("code-answer", shortName(top.name),
           `takes ${percent(top.ns / 1e9, run.load_seconds)} of the load time`, ...where, ". ", ...why);
}

const trainingCaveat = () => data.training === data.scored ?
    ", the very run that is scored, which flatters it; name another with --train. " :
    ", then scored on this run. ";

function writeNotes() {
    const title = `${baseName(data.program)} in ${bytes(run.buffer_bytes)}`;
    document.title = `${title} (simulated)`;
    show("title", title);
    show("setting", "The run ", literal(data.scored), " replayed under ", literal(data.plan),
         ". Times come from the cost model ", literal(run.cost), "; nothing here was timed on a device.",
         run.misses ? ` The longest stall is ${seconds(run.longest_stall_seconds)}.` : "",
         run.idle_instructions ? ` ${percent(run.idle_instructions, run.instructions)} of the ` +
                                 "instructions only wait, and are left out of the times." : "",
         data.has_program ? "" : " The program was not at hand, so all of a unit goes by the name " +
                                 "of its first line. Name the program with --binary.");
    show("curve-note",
         data.has_program && !data.flash ? "Each point has its own units and plan" :
                            "Each point has its own plan for this plan’s units",
         `, made at effort ${data.effort} and trained on `, literal(data.training),
         trainingCaveat(),
         data.compressed && data.has_program && !data.flash ? "The baselines’ units are not compressed. " : "",
         "A larger buffer can come out slower where the search or the training run misleads. ",
         data.curve_is_sampled ? "The run is long, so the points are estimated from a sample of it. " : "",
         "No policy can beat the bound with the first line’s units. ",
         `Unpaged, the run takes ${seconds(run.cpu_seconds)}. Both axes are logarithmic.`);
    show("map-note", "The map shows which function is at each offset at ",
         `${data.moments.length} moments; grey is any other, and white holds no code to run. `,
         "Level bands stay put, and speckle is code that keeps being replaced. ",
         data.lease_bytes ? "The plan keeps the code that gains most from staying in sub-buffer 0, " +
                            "which lends what it does not use. " : "",
         run.policy === "pin" ? "Evicted units wait compressed in the white part. " : "",
         `The policy is ${run.policy}${run.settings ? ` (${run.settings.replaceAll(",", ", ")})` : ""}.`);
    if (data.misses_with_line < run.misses)
        show("lines-note", `${percent(run.misses - data.misses_with_line, run.misses)} of the misses `,
             "are in code that has no line table. Build it with -g to see them here.");
    if (data.line_count === 0)
        show("lines");
}

answerSize();
answerFill();
answerCode();
writeNotes();
