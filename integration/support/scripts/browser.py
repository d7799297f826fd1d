"""Drives a headless browser. Each line of input is a JSON list of a verb and its arguments.

Each gets a line of JSON in answer.
Usage: browser.py BROWSER, where BROWSER is the path of Chromium or of Firefox.
"""

import json
import sys
from pathlib import Path

from playwright.sync_api import BrowserContext, Error, Page, Playwright, sync_playwright

OFFLINE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
# Firefox sends what it would ask of the outside to a port on this machine on which nothing listens.
FIREFOX_OFFLINE: dict[str, str | float | bool] = {
    "network.proxy.type": 1,
    "network.proxy.socks": "127.0.0.1",
    "network.proxy.socks_port": 1,
    "network.proxy.socks5_remote_dns": True,
    "network.proxy.failover_direct": False,
    "network.dns.disabled": True,
}
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
# A text's client rectangle has a margin in Firefox, so its own box is taken.
TEXT_BOXES = """all => all.map(svg => [svg.getBoundingClientRect().toJSON()].concat(
    [...svg.querySelectorAll('text')].map(it => {
        const {x, y, width, height} = it.getBBox(), matrix = it.getScreenCTM();
        const corners = [new DOMPoint(x, y), new DOMPoint(x + width, y + height)];
        const [a, b] = corners.map(corner => corner.matrixTransform(matrix));
        const size = [Math.abs(a.x - b.x), Math.abs(a.y - b.y)];
        const box = new DOMRect(Math.min(a.x, b.x), Math.min(a.y, b.y), ...size);
        return {...box.toJSON(), text: it.textContent.trim()};
    })))"""
FOCUSED = """() => {
    const it = document.activeElement, box = it.getBoundingClientRect();
    const bar = document.querySelector('#bar, #clock');
    const isCovered = bar && !bar.contains(it) && box.top < bar.getBoundingClientRect().bottom - 1
        && box.top >= bar.getBoundingClientRect().top && box.height < innerHeight / 2;
    return (isCovered ? 'hidden: ' : '') + (it.id || it.name || it.getAttribute('aria-label') || it.tagName);
}"""


def misfits(page: Page) -> list[str]:
    """Text in a drawing that is cut off or overlaps other text, and anything wider than the page."""
    found = []
    if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        found.append("the page is wider than the window")
    for frame, *texts in page.locator("svg:visible").evaluate_all(TEXT_BOXES):
        texts = [box for box in texts if box["text"]]
        for position, box in enumerate(texts):
            if common(box, frame, "left", "right") < box["width"] - 1:
                found.append(f"cut off at the side: {box['text']}")
            if common(box, frame, "top", "bottom") < box["height"] - 2:
                found.append(f"cut off at the top or bottom: {box['text']}")
            found += [
                f"{box['text']} overlaps {other['text']}"
                for other in texts[:position]
                if common(box, other, "left", "right") > 1 and common(box, other, "top", "bottom") > 2
            ]
    return found


def common(one: dict[str, float], other: dict[str, float], low: str, high: str) -> float:
    return min(one[high], other[high]) - max(one[low], other[low])


def point(page: Page, selector: str, place: str) -> tuple[float, float]:
    """`place` is across and down, each as a share of the element; or across, and the text of a row's name."""
    page.locator(selector).scroll_into_view_if_needed()
    box, (across, down) = page.locator(selector).bounding_box(), place.split(" ", 1)
    assert box
    if not down[0].isdigit() or "→" in down:
        row = page.locator(selector).get_by_text(down, exact=True).bounding_box()
        assert row
        return box["x"] + float(across) * box["width"], row["y"] + row["height"] / 2
    return box["x"] + float(across) * box["width"], box["y"] + float(down) * box["height"]


def violations(page: Page, axe: str) -> list[str]:
    """What axe-core finds serious, under the light theme and under the dark one."""
    page.evaluate(Path(axe).read_text())
    found = []
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        for it in page.evaluate("axe.run({resultTypes: ['violations']}).then(it => it.violations)"):
            if it["impact"] in ("serious", "critical"):
                found.append(f"{scheme}: {it['id']} at {it['nodes'][0]['html'][:200]}")
    return found


def tab_stops(page: Page) -> list[str]:
    """What Tab reaches, backwards, since that is the way on which the focus can slip under a bar."""
    page.evaluate("document.body.append(Object.assign(document.createElement('button'), {id: 'last'}))")
    page.focus("#last")
    stops: list[str] = []
    while len(stops) < 1000 and stops[-1:] not in (["BODY"], ["last"]):
        page.keyboard.press("Shift+Tab")
        stops.append(page.evaluate(FOCUSED))
    page.evaluate("document.querySelector('#last').remove()")
    return stops


def act(page: Page, action: list[str]) -> object:
    """What a look finds, or None for an action that only changes the page."""
    match action:
        case ["texts", selector]:
            return page.locator(selector).all_text_contents()
        case ["attribute", selector, name]:
            return page.get_attribute(selector, name) or ""
        case ["save", selector]:
            with page.expect_download() as download:
                page.click(selector)
            return Path(download.value.path()).read_text()
        case ["misfits", width]:
            page.set_viewport_size({"width": int(width), "height": 800})
            page.evaluate(TWO_FRAMES)
            return misfits(page)
        case ["violations", axe]:
            return violations(page, axe)
        case ["tab stops"]:
            return tab_stops(page)
        case ["focused"]:
            return page.evaluate(FOCUSED)
        case ["address"]:
            return page.evaluate("location.href")
        case ["background", scheme]:
            page.emulate_media(color_scheme="dark" if scheme == "dark" else "light")
            return page.evaluate("getComputedStyle(document.body).backgroundColor")
        case ["fill", selector, value]:
            page.fill(selector, value)
            page.dispatch_event(selector, "change")
        case ["write", selector, text]:
            page.fill(selector, text)
        case ["keys", keys]:
            page.keyboard.press(keys)
        case ["double click", selector]:
            page.dblclick(selector, delay=60)
        case ["slow click", selector]:
            page.click(selector, delay=250)
        case ["choose file", selector, path]:
            page.set_input_files(selector, path)
        case ["history", steps]:
            page.evaluate(
                f"new Promise(done => {{ addEventListener('popstate', done); history.go({int(steps)}); }})"
            )
        case ["press", selector, key]:
            page.press(selector, key)
        case ["select", selector, value]:
            page.select_option(selector, value)
        case ["click", selector]:
            page.click(selector)
        case ["type", selector, text]:
            # Firefox tells of a change only if keys have made it.
            page.press(selector, "Control+a")
            page.press(selector, "Delete")
            page.keyboard.type(text)
            page.press(selector, "Tab")
        case ["point", selector, place]:
            page.mouse.move(*point(page, selector, place))
        case ["drag", selector, start, end]:
            page.mouse.move(*point(page, selector, start))
            page.mouse.down()
            page.mouse.move(*point(page, selector, end), steps=3)
            page.mouse.up()
        case ["value", selector]:
            return page.input_value(selector)
        case ["reload"]:
            page.reload()
        case ["await", selector]:
            page.wait_for_selector(selector)
        case _:
            raise ValueError(f"unknown action {action}")
    page.wait_for_selector("body:not([aria-busy=true])")
    return None


def launch(playwright: Playwright, path: str) -> BrowserContext:
    if "firefox" not in Path(path).name:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        return browser.new_context(viewport={"width": 1280, "height": 800})
    # This is the stock Firefox, over WebDriver BiDi, which cannot be told the user's preferences.
    browser = playwright.firefox.launch(
        channel="moz-firefox", executable_path=path, firefox_user_prefs=FIREFOX_OFFLINE
    )
    return browser.new_context(
        viewport={"width": 1280, "height": 800},
        color_scheme="null",
        reduced_motion="null",
        forced_colors="null",
        contrast="null",
    )


def open_tab(context: BrowserContext, address: str, complaints: list[str]) -> Page:
    """A page may raise no error, and ask nothing of anyone but its own server, which may refuse."""
    own, page = address.split("?")[0].split("#")[0], context.new_page()
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("console", lambda it: "responded with a status of 4" in it.text or complaints.append(it.text))
    page.on(
        "request", lambda it: it.url.startswith((own, "data:")) or complaints.append(f"asks for {it.url}")
    )
    page.goto(address)
    page.wait_for_selector("body:not([aria-busy=true])")
    return page


def main(path: str) -> None:
    complaints: list[str] = []
    with sync_playwright() as playwright:
        context = launch(playwright, path)
        for line in sys.stdin:
            look = None
            try:
                match json.loads(line):
                    case ["open", address]:
                        page = open_tab(context, address, complaints)
                    case ["tab", number]:
                        page = context.pages[int(number)]
                        page.bring_to_front()
                    case action:
                        look = act(page, action)
            except Error as error:
                complaints.append(str(error))
            print(json.dumps({"look": look, "complaints": complaints}), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
