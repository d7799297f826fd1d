"""Opens a page from disk in headless Chromium, acts on it, and prints what it saw as JSON.

Usage: browser.py CHROMIUM PAGE ACTIONS, where ACTIONS is a JSON list of [verb, argument...].
"""

import json
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

OFFLINE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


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
        case ["await", selector]:
            page.wait_for_selector(selector)
        case _:
            raise ValueError(f"unknown action {action}")
    return None


def main(chromium: str, path: str, actions: str) -> None:
    address = Path(path).resolve().as_uri()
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
            "requests": [url for url in requests if url != address],
        },
        sys.stdout,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
