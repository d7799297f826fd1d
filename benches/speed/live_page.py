"""Times how soon the live page answers a click while its run plays, and prints the milliseconds as JSON.

Usage: live_page.py CHROMIUM URL NODE
"""

import json
import shutil
import sys

from playwright.sync_api import sync_playwright

ROUNDS = 15
OFFLINE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
# The click is due at a moment that the page cannot choose, so that it waits for whatever is being drawn. The
# time runs until the frame after the watched text has changed.
CLICK = """([target, watched, delay]) => new Promise(done => {
  const due = performance.now() + delay;
  setTimeout(() => {
    const text = () => document.querySelector(watched)?.textContent;
    const before = text();
    document.querySelector(target).dispatchEvent(new MouseEvent("click", {bubbles: true}));
    const look = () => text() === before ? requestAnimationFrame(look) : done(performance.now() - due);
    requestAnimationFrame(look);
  }, delay);
})"""


def main(chromium: str, url: str, node: str) -> None:
    times: dict[str, list[float]] = {"pause": [], "node": []}
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which(chromium), args=OFFLINE).new_page()
        page.goto(url)
        mark = f".network [data-node='{node}']"
        page.wait_for_selector(mark)
        for turn in range(ROUNDS):
            page.click("#play:text-is('Play')")
            delay = 300 + 37 * turn
            times["node"].append(page.evaluate(CLICK, [mark, ".details strong", delay]))
            times["pause"].append(page.evaluate(CLICK, ["#play", "#play", delay]))
    json.dump(times, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
