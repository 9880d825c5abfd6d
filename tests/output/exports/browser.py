"""Headless Chromium without a network, on a page of ours."""

import io
import shutil
from contextlib import contextmanager

import pytest
from PIL import Image


@contextmanager
def open_browser():
    driver = shutil.which("chromedriver")
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (driver and browser):
        pytest.skip("needs Chromium (Debian: chromium, chromium-driver)")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    # As root, which containers are, Chromium starts only without its sandbox.
    for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "disable-gpu", "window-size=1400,900"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.add_argument("--no-proxy-server")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        yield Page(chromium)


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path, address="", scenario=0):
        self.driver.get("about:blank")
        self.driver.get(path.as_uri() + address)
        self.wait_for(scenario)

    def run(self, script):
        return self.driver.execute_script(script)

    def element(self, selector):
        return self.driver.find_element("css selector", selector)

    def until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.driver, 30, 0.02).until(lambda _: condition())

    def wait_for(self, scenario):
        self.until(lambda: self.run("return document.body.dataset.shown") == str(scenario))

    def choose(self, scenario):
        self.element(f"#scenario option:nth-child({scenario + 1})").click()
        self.wait_for(scenario)

    def mouse(self):
        from selenium.webdriver import ActionChains

        return ActionChains(self.driver, duration=0)

    def point(self, right, down):
        """Move the mouse to a pixel, counted from the map's middle, and give the level that is shown."""
        self.mouse().move_to_element(self.element("h1")).perform()
        self.until(lambda: not self.element("#place").text)
        self.mouse().move_to_element_with_offset(self.element("main"), right, down).perform()
        self.until(lambda: self.element("#place").text)
        return self.element("#level").text

    def picture(self):
        return Image.open(io.BytesIO(self.element("main").screenshot_as_png)).convert("RGB")

    def complaints(self):
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]
