"""The web console in a real browser, and its feed without one."""

import asyncio
import re
from contextlib import asynccontextmanager

import aiohttp
import pytest
from playwright.async_api import expect
from support.browser import page, send, shows, visit
from support.markets import SESSIONS, TOKEN, free_port, run

from exchange.commands.controls import Ruling
from gateways.console.feed import BAD_TOKEN, FRAME_S
from gateways.console.transcript import EACH_WAY

pytestmark = pytest.mark.slow
__all__ = ["page"]  # a fixture

MARKUP = "<img src=x onerror=alert(1)>"
PASSWORD = SESSIONS + 'password = "hunter2"\n'


@asynccontextmanager
async def feed(market, **options):
    url = f"http://127.0.0.1:{market.admin}/console/feed"
    async with aiohttp.ClientSession() as http, http.ws_connect(url, **options) as socket:
        yield socket


async def frame(socket, **ask):
    await socket.send_json({"token": TOKEN} | ask)
    return await socket.receive_json(timeout=10)


async def test_the_ticket_trades_with_a_client_by_keyboard_alone(page, market):
    client = market.client()
    await visit(page, market)
    await send(page, "s", "300", "50.01")
    await shows(page, "#depth tbody", "50.01300")
    await shows(page, "#story h3", "sell 300 ACME at 50.01", "WEB CONSOLE")
    client.order("LIFT", "buy", 100, "50.01")
    client.expect("150=0", "150=F|32=100|31=50.01")
    await shows(page, "#tape tbody", "50.01100")
    await shows(page, "#working tbody", "sell200ACME50.01")

    await page.keyboard.type("5\n")  # the limit is now 50.015
    await shows(page, "#ticket output", "rejected", "not a multiple of the tick", "SEC Rule 612")
    await shows(page, "#story", "sell 300 ACME at 50.015", "rejected")
    for _ in range(5):
        await page.keyboard.press("Tab")
    await expect(page.locator("#working button")).to_be_focused()
    await page.keyboard.press("Enter")
    await shows(page, "#working", "no open orders")
    assert market.book() == ([], [])

    await page.keyboard.press("2")
    await page.keyboard.press("ArrowRight")
    await expect(page.locator("#controls-tab")).to_be_visible()


async def test_a_routed_order_is_explained_with_a_lane_for_its_venue(page, start):
    market = start(venues=["EAST"])
    east, client = market.venues["EAST"], market.client()
    east.quote("49.99", 500, "50.01", 300)
    client.order("SWEEP/1", "buy", 300, "50.01")
    east.fill(east.read(), 300, "50.01")
    await visit(page, market)
    await shows(page, "#quotes", "EAST50049.9950.01300automated")
    await page.keyboard.type("/weep")
    await page.locator("#orders").get_by_text("SWEEP/1").click()
    await shows(page, "#story h3", "buy 300 ACME at 50.01", "filled 300")
    await expect(page.locator("#story .heads text")).to_have_text(["Client", "Here", "EAST"])
    await shows(page, "#story", "NBBO 49.99 × 50.01")  # noqa: RUF001
    await page.fill("#search input", "NOPE")
    await page.keyboard.press("Enter")
    await shows(page, "#story [role=alert]", "NOPE")


async def test_a_clients_text_stays_text_and_its_password_hidden(page, start):
    market = start(PASSWORD)
    await visit(page, market)
    await page.keyboard.press("2")
    await page.locator("#sessions").get_by_text("B", exact=True).click()
    await shows(page, "#messages", "No messages yet")
    client = market.client("B", extra="141=Y|554=hunter2")
    client.order(MARKUP, "buy", 100, "49.00", f"58=\x1b[31m{MARKUP}")
    await shows(page, "#messages", f"\\x1b[31m{MARKUP}", "ExecutionReport")
    await expect(page.locator("#messages tbody td:nth-child(2)")).to_have_text(
        [re.compile(w) for w in ["out", "in"] * 2]
    )
    await page.locator("#messages tbody tr").last.click()
    await shows(page, "#fields", "554Password***")
    assert market.connect("<b>X</b>").logon()[35] == "5"
    await shows(page, "#refusals", "<b>X</b>", "unknown SenderCompID")
    await page.keyboard.press("1")
    await page.locator("#orders").get_by_text(MARKUP).click()
    await shows(page, "#story h3", MARKUP)
    assert await page.locator("img, #desk b").count() == 0


async def test_halts_the_clock_and_venues_are_controlled(page, start):
    market = start(venues=["EAST"])
    market.venues["EAST"].quote("49.99", 500, "50.01", 300)
    await visit(page, market)
    await page.keyboard.press("3")
    await page.get_by_role("button", name="Declare self-help").click()
    await shows(page, "#quotes", "self-help")
    await page.get_by_role("button", name="Halt ACME").click()
    await shows(page, "#alerts", "ACME is halted")
    await page.get_by_role("button", name="Resume").click()
    await shows(page, "#halts", "Nothing is halted")
    await page.get_by_role("button", name="+15 min").click()
    await shows(page, "#clock", "10:15:00")
    assert market.http("/api/status")[1]["halts"] == []


async def test_the_printed_link_opens_it_and_it_reconnects_after_a_restart(page, start):
    market = start(process=True)
    market.stop()
    admin = f'listen = "127.0.0.1:{free_port()}"\ntoken'
    market.config.write_text(market.config.read_text().replace('listen = "127.0.0.1:0"\ntoken', admin))
    market.start()
    await page.goto(run("ctl", "--config", market.config, "console").stdout.strip())
    await shows(page, "#link", "Live")
    assert TOKEN not in page.url
    await send(page, "b", "100", "49.50")
    await shows(page, "#ticket output", "accepted")
    market.kill()
    await shows(page, "#link", "Reconnecting")
    await shows(page, "#outage", "out of date")
    market.start()
    await shows(page, "#link", "Live")
    await shows(page, "#working tbody", "buy100ACME49.50")


async def test_a_wrong_token_is_refused_and_another_asked_for(page, market):
    await page.goto(f"http://127.0.0.1:{market.admin}/#token=wrong")
    await shows(page, "#login-why", "refused that token")
    await expect(page.locator("main")).to_be_hidden()
    await page.keyboard.type(f"{TOKEN}\n")
    await shows(page, "#link", "Live")


@pytest.mark.parametrize(("first", "code"), [("{}", BAD_TOKEN), ('{"token": "é"}', BAD_TOKEN), ("[", 1003)])
async def test_the_feed_tells_a_stranger_nothing(market, first, code):
    async with feed(market) as socket:
        await socket.send_str(first)
        assert (await socket.receive())[:2] == (aiohttp.WSMsgType.CLOSE, code)


@pytest.mark.parametrize("headers", [{"Origin": "http://elsewhere.example"}, {"Host": "elsewhere.example"}])
async def test_the_feed_refuses_a_foreign_page(market, headers):
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        async with feed(market, headers=headers):
            pass


async def test_a_stalled_browser_is_sent_nothing_and_then_only_the_present(market):
    client = market.client()
    async with feed(market) as stalled:
        await frame(stalled, session="A")
        for number in range(300):
            client.order(f"N{number}", ("buy", "sell")[number % 2], 100, "50.00")
        client.drain()
        with pytest.raises(asyncio.TimeoutError):
            await stalled.receive(timeout=2 * FRAME_S)
        present = await frame(stalled, session="A")
        assert [sale[0] for sale in present["tape"]] == list(range(150, 110, -1))
        assert len(present["messages"]["lines"]) == 2 * EACH_WAY + 1  # and our Logon, from before
        assert "tape" not in await frame(stalled)
    assert market.background.call(lambda server: server.exchange.gateway.sessions["A"].received) is None
    assert [order["client_id"] for order in market.http("/api/orders?containing=n7&limit=2")[1]["orders"]] == [
        "N79",
        "N78",
    ]


async def test_a_pending_auction_shows_its_imbalance(page, market):
    market.http("/api/halt", {"symbol": "ACME"})
    client = market.client()
    client.order("B", "buy", 500, "50.00")
    client.order("S", "sell", 200, "50.00")
    client.drain()
    await visit(page, market)
    await shows(page, "#auction", "200 match at 50.00", "imbalance 300 to buy")


def test_the_ticket_takes_no_logon_and_cancels_anyones_order(start):
    market = start(fix="accept_any_comp_id = true")
    client = market.client()
    client.order("THEIRS", "buy", 100, "49.00")
    theirs = client.drain()[0][37]
    order = {"side": "buy", "shares": 100, "symbol": "ACME"}
    assert market.http("/api/orders", order | {"price": "0"})[0] == 400
    assert market.http("/api/orders", order | {"price": "48.00"})[1]["state"] == "open"
    assert market.http(f"/api/orders/{theirs}/cancel", {})[0] == 200
    client.expect("150=4|11=THEIRS")
    assert market.restart().connect("WEB CONSOLE").logon()[35] == "5"


async def test_an_internal_error_shows_in_the_header(page, start, monkeypatch):
    monkeypatch.setenv("ROUNDLOT_STOP_ON_FAULT", "0")
    market = start()
    await visit(page, market)
    market.background.call(lambda server: server.exchange.processor.submit(Ruling(99, 0, 1)))  # there is no trade 99
    await shows(page, "#alerts", "Internal error 1 at 10:00:00")


async def test_bands_a_pause_and_the_restriction_are_shown(page, start):
    market = start(exchange='rulebook = "us2026"')
    client = market.client()
    await visit(page, market)
    await shows(page, "#limits", "Bands 45.00 to 55.00")
    client.order("s", "sell", 200, "40.00")
    client.order("b", "buy", 100, "45.00")
    await shows(page, "#limits", "Limit down", "Short sales restricted")
    market.wait(15)
    await shows(page, "#limits", "Paused until 10:05:15", "Collars 42.75 to 55.00")
