"""Opens a page in headless Chromium, acts on it, and prints what it saw as JSON.

Usage: browser.py CHROMIUM PAGE ACTIONS, where PAGE is a file or the URL of a live page, and ACTIONS
is a JSON list of [verb, argument...].
"""

import json
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

OFFLINE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def misfits(page: Page) -> list[str]:
    """Text in a drawing that is cut off or overlaps other text, and anything wider than the page."""
    found = []
    if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        found.append("the page is wider than the window")
    for frame, *texts in page.locator("svg:visible").evaluate_all(
        """all => all.map(svg => [svg, ...svg.querySelectorAll('text')]
             .map(it => ({...it.getBoundingClientRect().toJSON(), text: it.textContent.trim()})))"""
    ):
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
            page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            return misfits(page)
        case ["fill", selector, value]:
            page.fill(selector, value)
            page.dispatch_event(selector, "change")
        case ["press", selector, key]:
            page.press(selector, key)
        case ["select", selector, value]:
            page.select_option(selector, value)
        case ["click", selector]:
            page.click(selector)
        case ["type", selector, text]:
            page.fill(selector, text)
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


def main(chromium: str, path: str, actions: str) -> None:
    address = path if path.startswith("http:") else Path(path).resolve().as_uri()
    own = address.split("?")[0]
    errors: list[str] = []
    requests: list[str] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda message: errors.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        looks = [act(page, action) for action in json.loads(actions)]
        browser.close()
    json.dump(
        {
            "looks": [look for look in looks if look is not None],
            "errors": errors,
            "requests": [url for url in requests if not url.startswith(own)],
        },
        sys.stdout,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
