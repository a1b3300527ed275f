"""A real browser on the web console."""

import shutil

import pytest
from playwright.async_api import async_playwright, expect

from support.markets import TOKEN

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)

expect.set_options(timeout=15_000)


@pytest.fixture
async def page():
    """No test may cause a script error, or anything that the content security policy has to stop."""
    problems = []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=BROWSER)
        page = await browser.new_page(viewport={"width": 1440, "height": 900})
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
        yield page
        await browser.close()
    assert problems == []


async def visit(page, market):
    await page.goto(f"http://127.0.0.1:{market.admin}/#token={TOKEN}")
    await shows(page, "#link", "Live")


async def send(page, side_key, shares, price):
    await page.keyboard.type(side_key + shares)
    await page.keyboard.press("Tab")
    await page.keyboard.type(f"{price}\n")


async def shows(page, selector, *texts):
    for text in texts:
        await expect(page.locator(selector)).to_contain_text(text)
