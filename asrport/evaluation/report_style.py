"""The style sheet and the script of every report. Neither ever holds a user's text."""

STYLE = """
:root { color-scheme: light dark; --page: #f5f6f8; --panel: #fff; --ink: #1b2230; --soft: #5c6678; --rule: #dfe3ea;
  --accent: #2563c9; --second: #c2510a; --wrong: #b42318; --right: #14713d; --invert: 0 }
@media (prefers-color-scheme: dark) { :root { --page: #11151c; --panel: #1a202b; --ink: #e6eaf1; --soft: #9aa5b8;
  --rule: #2e3747; --accent: #74a9ff; --second: #ffa25e; --wrong: #ff8f85; --right: #66d396; --invert: 1 } }
* { box-sizing: border-box }
body { margin: 0 auto; padding: 2rem 1.25rem; max-width: 70rem; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 1.7rem; letter-spacing: -.02em }
h2 { margin: 2.2rem 0 .6rem; font-size: 1.15rem }
h3 { margin: 0; font-size: 1rem }
p { margin: .1rem 0 .7rem; color: var(--soft) }
footer { margin-top: 2.5rem; color: var(--soft); font-size: .8rem }
.panel { background: var(--panel); border: 1px solid var(--rule); border-radius: 10px }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)); gap: .75rem; margin: 1.3rem 0 0 }
.figures div { padding: .7rem 1rem }
.figures dt, .figures small { display: block; color: var(--soft); font-size: .82rem; font-weight: 400 }
.figures dd { margin: 0; font-size: 1.6rem; font-weight: 650 }
.figures div:first-child dd { color: var(--accent) }
.table { overflow: auto; max-height: 30rem }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .3rem .8rem; text-align: left }
th { position: sticky; top: 0; background: var(--panel); color: var(--soft); font-size: .82rem; white-space: nowrap }
td { border-top: 1px solid var(--rule) }
.number { text-align: right; white-space: nowrap }
.bar { width: 18%; min-width: 5rem; padding-left: 0 }
.bar i { display: block; height: .55rem; border-radius: 3px; background: var(--accent) }
.card { margin-bottom: .9rem; padding: .9rem 1rem }
.steps { display: flex; flex-wrap: wrap; gap: .4rem .15rem; margin-bottom: .7rem }
.steps > span { display: grid; grid-template-rows: 1fr 1fr; padding: 0 .3rem; border-radius: 5px; text-align: center }
.steps bdi { min-height: 1.5em }
.steps .key { color: var(--soft); font-size: .75rem; line-height: 2; text-align: left; padding-left: 0 }
.C bdi + bdi { color: var(--soft) }
.S, .D, .I { background: color-mix(in srgb, var(--wrong) 11%, transparent) }
.S bdi, .D bdi, .I bdi { color: var(--right); font-weight: 600 }
.S bdi + bdi, .D bdi + bdi, .I bdi + bdi { color: var(--wrong) }
.scroll { overflow-x: auto; border: 1px solid var(--rule); border-radius: 6px }
.timeline { position: relative; overflow: hidden; --height: 170px }
.timeline img { display: block; width: 100%; height: var(--height); filter: invert(var(--invert)); cursor: pointer }
.tier { position: relative; height: 1.9rem; border-top: 1px solid var(--rule) }
.colour0 { --colour: var(--accent) } .colour1 { --colour: var(--second) }
.colour2 { --colour: var(--right) } .colour3 { --colour: var(--wrong) }
.tier button { position: absolute; height: 100%; padding: 0; border: solid var(--colour); border-width: 0 1px;
  background: color-mix(in srgb, var(--colour) 10%, transparent); color: inherit; font: inherit; cursor: pointer;
  overflow: hidden; white-space: nowrap }
.tier button:hover { background: color-mix(in srgb, var(--colour) 30%, transparent) }
.edge, .playhead { position: absolute; top: 0; height: var(--height); border-left: 1px solid var(--colour);
  pointer-events: none }
.playhead { --colour: var(--wrong); border-width: 2px; left: -1% }
.axis { position: relative; height: 1.2rem; border-top: 1px solid var(--rule); color: var(--soft); font-size: .7rem }
.axis span { position: absolute; padding-left: 3px; border-left: 1px solid var(--soft); white-space: nowrap }
.player { display: flex; flex-wrap: wrap; align-items: center; gap: .4rem 1rem; margin-top: .6rem; font-size: .82rem }
.player audio { height: 2rem; max-width: 100% }
.player span { color: var(--colour, var(--soft)) }
"""

SCRIPT = """
for (const card of document.querySelectorAll(".card:has(audio)")) {
  const audio = card.querySelector("audio"), line = card.querySelector(".timeline");
  let stop = Infinity;
  const follow = () => {
    if (audio.currentTime >= stop) audio.pause();
    line.querySelector(".playhead").style.left = `${100 * audio.currentTime / line.dataset.seconds}%`;
    if (audio.paused) stop = Infinity; else requestAnimationFrame(follow);
  };
  audio.addEventListener("play", follow);
  line.addEventListener("click", event => {
    const label = event.target.closest("button")?.dataset, box = line.getBoundingClientRect();
    audio.currentTime = label ? +label.start : line.dataset.seconds * (event.clientX - box.left) / box.width;
    stop = label ? +label.end : Infinity;
    audio.play();
  });
}
"""
