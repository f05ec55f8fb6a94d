"""A real browser without a network, and a label that would be markup, mathematics and a formula."""

import os
import shutil

import pytest
from selenium import webdriver

HOSTILE = '=1+1 <script>alert("$x^$")</script> _é'


@pytest.fixture
def browser(tmp_path):
    program, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("this needs Chromium and ChromeDriver on the PATH.")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "headless disable-gpu disable-quic no-first-run "
    flags += "disable-background-networking disable-component-update disable-sync"
    offline = "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for flag in [*flags.split(), f"user-data-dir={tmp_path / 'profile'}", offline]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as found:
        yield found
