"""What an operator and a tester do in the web console, and what they can see of it on a small screen."""

import re

import pytest
from playwright.async_api import expect
from support.browser import page, send, shows, visit
from support.markets import SESSIONS, free_port

pytestmark = pytest.mark.slow
__all__ = ["page"]  # a fixture

CHAIN = '[[chains]]\nunderlying = "ACME"\nexpiries = [2029-12-21, 2030-06-21]\nstrikes = ["45", "47.5"]\n'


async def press(page, name):
    await page.get_by_role("button", name=name, exact=True).click()


async def is_whole(locator):
    """On the screen without scrolling, and not cut short."""
    await expect(locator).to_be_in_viewport(ratio=0.99)
    return await locator.evaluate("node => node.scrollWidth <= node.clientWidth + 1")


async def test_a_clients_order_is_filled_broken_and_cancelled(page, market):
    client = market.client()
    client.order("MINE", "buy", 300, "49.00")
    client.drain()
    await visit(page, market)
    await page.locator("#orders").get_by_text("MINE").click()
    await page.get_by_label("Shares to fill").fill("500")
    await press(page, "Fill")
    await shows(page, "#act output", "has 300 shares to fill")
    await page.get_by_label("Shares to fill").fill("100")
    await press(page, "Fill")
    await shows(page, "#act output", "Filled")
    client.expect("150=F|32=100|31=49.00")
    await expect(page.locator("#chart .fill")).to_have_count(1)
    await press(page, "Bust last fill")
    await shows(page, "#act output", "broken")
    client.expect("150=H|14=0")
    await expect(page.locator("#chart .fill")).to_have_count(0)
    await press(page, "Cancel order")
    await shows(page, "#orders tbody", "cancelled")
    client.expect("150=4|11=MINE")
    await expect(page.get_by_role("button", name="Fill", exact=True)).to_be_disabled()


async def test_a_trade_is_busted_from_the_tape(page, market):
    client = market.client()
    client.order("B", "buy", 100, "50.00")
    client.order("S", "sell", 100, "50.00")
    client.drain()
    await visit(page, market)
    await page.locator("#tape tbody tr").click()
    await press(page, "Bust")
    await shows(page, "#tape tbody", "broken")
    assert [report[150] for report in client.drain() if report[35] == "8"] == ["H", "H"]


async def test_a_session_is_killed_disconnected_and_dropped(page, market):
    client = market.client()
    client.order("MINE", "buy", 100, "49.00")
    client.drain()
    await visit(page, market)
    await page.keyboard.press("2")
    await page.locator("#sessions").get_by_text("A", exact=True).click()
    await press(page, "Kill A")
    await shows(page, "#alerts", "Kill switch: A")
    client.expect("150=4|11=MINE")
    await press(page, "End the kill of A")
    await shows(page, "#sessions tbody tr:first-child", "logged on")
    await press(page, "Disconnect")
    assert client.read().shows("35=5|58=disconnect by the operator")
    client.logout()
    client = market.client()
    await press(page, "Drop the line")
    assert client.until_closed() == []
    await press(page, "Suspend")
    await shows(page, "#control", "Reinstate")
    assert "suspended" in market.connect().logon()[58]


async def test_an_answer_is_dictated_and_a_fault_is_cleared(page, market):
    market.http("/api/sessions/B/faults", {"delay_ms": 5})
    await visit(page, market)
    await page.keyboard.press("4")
    await shows(page, "#no-traders", "own_book")
    await page.get_by_label("Steps").fill("rejct")
    await press(page, "Add rule")
    await shows(page, "#answer output", "rejct")
    await page.get_by_label("Steps").fill("reject <b>no</b> credit")
    await page.locator("#answer [name=session]").select_option("A")
    await press(page, "Add rule")
    await shows(page, "#answers tbody", "session A", "reject <b>no</b> credit")
    client = market.client()
    client.order("MINE", "buy", 100, "49.00")
    assert "<b>no</b> credit" in client.expect("150=8")[0][58]
    await press(page, "Clear rules")
    await shows(page, "#answers", "No answer is dictated")
    await page.get_by_role("tab", name="Controls").click()
    await shows(page, "#injected", "Bdelay_ms 5")
    await press(page, "Clear")
    await expect(page.locator("#injected tbody tr")).to_have_count(0)


async def test_a_living_market_jumps_and_a_clients_order_stands_out_from_it(page, start):
    market = start(simulation="own_book = true")
    await visit(page, market)
    await page.keyboard.press("3")
    await page.get_by_label("New York time").fill("10:02")
    await press(page, "Move to")
    await shows(page, "#clock", "10:02:00")
    await expect(page.locator("#chart")).to_contain_text(re.compile("10:00:00.*10:0[01]:.*10:0[12]:"))
    assert len(set(re.findall(r"H(\d+)", await page.locator("#chart path.buy").get_attribute("d")))) > 100
    await expect(page.locator("#depth .client")).to_have_count(0)
    price = market.book()[0][1][0]
    market.client().order("MINE", "buy", 700, price)
    await expect(page.locator("#depth .client")).to_have_text(re.compile(f"{price}700$"))
    await expect(page.locator("#chart .resting")).to_have_count(1)
    await page.get_by_role("tab", name="Testing").click()
    await page.locator("#event [name=percent]").fill("-10")
    await press(page, "Apply to ACME")
    await expect(page.locator("#nbbo")).to_have_text(re.compile(r"^4[45]\."))
    await expect(page.locator("#chart .fill").first).to_be_attached()


async def test_the_chart_shows_each_change_while_the_manual_clock_stands_still(page, market):
    await visit(page, market)
    client = market.client()
    for price in ("49.00", "49.50", "49.75"):
        client.order(price, "buy", 100, price)
        await shows(page, "#nbbo", price)
    ends = [int(x) for x in re.findall(r"H(\d+)", await page.locator("#chart path.buy").get_attribute("d"))]
    assert len(ends) == 3
    assert min(ends[1] - ends[0], ends[2] - ends[1]) > 100


async def test_series_are_named_as_traders_do_and_chosen_from_the_chain(page, start):
    market = start(SESSIONS + CHAIN, instruments="", exchange='rulebook = "phlx"')
    await visit(page, market)
    await expect(page.locator("#symbol")).to_have_value("ACME Dec21'29 45 Call")
    await page.keyboard.press("5")
    await page.get_by_label("Expiry").select_option(label="Jun21'30")
    await page.locator("#chain tbody tr:last-child td:last-child").click()
    await expect(page.locator("#symbol")).to_have_value("ACME Jun21'30 47.5 Put")
    await shows(page, "#send", "Buy 47.5 Put")
    await send(page, "b", "5", "1.00")
    await shows(page, "#ticket output", "accepted")
    assert market.http("/api/orders")[1]["orders"][0]["symbol"] == "ACME300621P00047500"
    await page.keyboard.press("Escape")
    await page.keyboard.type("gacme dec 21 29 47.5 c\n")
    await expect(page.locator("#symbol")).to_have_value("ACME Dec21'29 47.5 Call")


async def test_a_limit_does_not_follow_to_another_series_and_orders_are_found_by_its_name(page, start):
    market = start(SESSIONS + CHAIN, instruments="", exchange='rulebook = "phlx"')
    legs = "555=2|600=ACME291221C00045000|624=1|600=ACME291221C00047500|624=2"
    client = market.client()
    client.send("AB", f"11=spread|54=1|55=ACME|{legs}|60=20260302-15:00:00|38=3|40=2|44=0.05")
    client.order("put", "buy", 1, "1.00", symbol="ACME300621P00047500")
    client.drain()
    await visit(page, market)
    await shows(page, "#orders", "buy 3 of +1 ACME Dec21'29 45 Call -1 ACME Dec21'29 47.5 Call0.05")
    await page.locator("#ticket [name=price]").fill("14.50")
    await page.keyboard.press("Escape")
    await page.keyboard.press("]")
    await expect(page.locator("#ticket [name=price]:invalid")).to_have_value("")
    await page.keyboard.type("/jun21'30 47.5 put")
    await expect(page.locator("#orders tbody td:first-child")).to_have_text(["put"])


async def test_the_buttons_are_for_the_order_whose_story_is_shown_and_it_stays_live(page, market):
    client = market.client()
    client.order("AGAIN", "buy", 100, "44.00")
    client.drain()
    market.wait(86_400)
    client.order("AGAIN", "sell", 500, "55.00")
    client.send("D", "11=STOP|55=ACME|54=1|38=100|40=3|99=61.50|60=20260303-15:00:00")
    client.drain()
    await visit(page, market)
    await shows(page, "#orders", "buy 100 ACME, stop 61.50")
    await page.keyboard.type("/again")
    await expect(page.locator("#orders tbody tr")).to_have_count(1)
    await page.locator("#orders").get_by_text("AGAIN").click()
    await expect(page.locator("#story h3")).to_have_text(re.compile("sell 500.*2026-03-03"))
    await page.mouse.move(0, 0)
    market.client("B").order("LIFT", "buy", 500, "55.00")
    await shows(page, "#story h3", "filled 500")


async def test_nothing_stays_chosen_when_the_exchange_comes_back_with_other_data(page, start):
    market = start(process=True)
    market.stop()
    text = market.config.read_text().replace('127.0.0.1:0"\ntoken', f'127.0.0.1:{free_port()}"\ntoken')
    for folder in ("first", "second"):
        market.config.write_text(f'[exchange]\ndata_dir = "{folder}"\n{text}')
        client = market.restart().client()
        client.order(folder, "buy", 200, "50.00")
        client.order("sale", "sell", 100, "50.00")
        client.drain()
        if folder == "first":
            await visit(page, market)
            await page.locator("#orders").get_by_text(folder).click()
            await page.locator("#tape tbody tr").click()
            await expect(page.locator("#act:visible, #bust:visible")).to_have_count(2)
    await shows(page, "#orders", "second")
    await expect(page.locator("#act:visible, #bust:visible")).to_have_count(0)


@pytest.mark.parametrize(("width", "height"), [(1440, 900), (1024, 700)])
async def test_nothing_that_matters_is_out_of_sight(page, start, width, height):
    market = start(SESSIONS + CHAIN, instruments="", exchange='rulebook = "phlx"')
    client = market.client()
    client.order("a-rather-long-ClOrdID", "buy", 1000, "12.50", symbol="ACME291221C00047500")
    client.cancel("its-cancel", "a-rather-long-ClOrdID", "buy", "ACME291221C00047500")
    client.drain()
    await page.set_viewport_size({"width": width, "height": height})
    await visit(page, market)
    await expect(page.locator("#orders tbody tr")).to_have_text(
        "a-rather-long-ClOrdIDAbuy 1,000 ACME Dec21'29 47.5 Call12.500cancelled"
    )
    for selector in ("#symbol", "#clock", "#send", "nav", *(f"#orders tbody td:nth-child({n})" for n in (1, 3, 6))):
        assert await is_whole(page.locator(selector)), selector
    await page.keyboard.press("3")
    assert await is_whole(page.get_by_label("New York time"))
    assert await page.evaluate("() => document.documentElement.scrollHeight <= innerHeight")
