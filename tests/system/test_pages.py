"""The dashboard and the report, in real Chromium."""

import os
import re
import signal

import pytest
from playwright.sync_api import expect

from bench import workloads
from support.dashboards import Dashboard, Deployment, chromium
from support.examples import EXAMPLES
from support.processes import children_of
from support.programs import AGENT, ROOT, read_json, run, saddlenet, solve, write_json
from support.small_problems import ENDLESS, HOSTILE_NAMES, fleet, links, write_hostile_fleet
from support.standing import depot, replace_json, vehicle

expect.set_options(timeout=60_000)
SAMPLES = ROOT / "tests" / "samples"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    """A tab that fails the test on any error, dialog or request to another host."""
    tab = browser.new_page(viewport={"width": 1280, "height": 900})
    tab.set_default_timeout(60_000)
    faults = []
    own = ("http://127.0.0.1:", "file:", "data:")
    tab.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("dialog", lambda dialog: (faults.append(f"dialog {dialog.message}"), dialog.dismiss()))
    tab.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    yield tab
    tab.close()
    assert faults == []


def wait_for_plots(page, *canvases):
    for canvas in canvases:
        page.wait_for_function("id => Chart.getChart(id)?.data.datasets[0].data.length > 2", arg=canvas)


def listed_names(page):
    return page.locator("#agents tbody td:first-child").all_text_contents()


def open_report(page, tmp_path, *arguments):
    saddlenet("report", *arguments, "-o", tmp_path / "report.html", check=True)
    page.goto((tmp_path / "report.html").as_uri())


def test_a_live_run_names_a_stopped_agent_and_clears(page, tmp_path, processes):
    problem = fleet(4)
    deployment = Deployment(processes, write_json(tmp_path / "depot.json", problem), *ENDLESS)
    page.goto(deployment.url)
    expect(page.locator("#alerts")).to_contain_text("to join")
    deployment.start_agents(*problem["agents"])
    expect(page.locator("#status")).to_have_text("running")
    wait_for_plots(page, "residual-plot", "objective-plot", "price-plot")
    assert page.evaluate("Chart.getChart('residual-plot').scales.y.type") == "logarithmic"

    deployment.agents["ev3"].send_signal(signal.SIGSTOP)
    expect(page.locator("#alerts")).to_contain_text(re.compile(r"waiting for ev3 for \d+ s"))
    expect(page.locator("#agents tbody tr").first).to_contain_text(re.compile("ev3.*lost"))
    stuck_at = page.locator("#round").text_content()
    deployment.agents["ev3"].send_signal(signal.SIGCONT)
    expect(page.locator("#alerts")).to_be_empty()
    expect(page.locator("#round")).not_to_have_text(stuck_at)

    page.locator("#agents tbody tr", has_text=re.compile("^ev2")).click()
    expect(page.locator("#detail")).to_contain_text(
        re.compile("ev2.*Neighboursev1, ev3.*its price of feeder", re.S)
    )
    deployment.process.send_signal(signal.SIGINT)
    expect(page.locator("#status")).to_have_text("interrupted")
    expect(page.locator("#solution-heading")).to_contain_text("not shown to be optimal")
    assert deployment.process.wait(60) == 1
    expect(page.locator("#status")).to_have_text("interrupted")


def test_a_thousand_agents_on_a_phone(page, tmp_path, processes):
    path = write_json(tmp_path / "depot.json", fleet(1000, slots=12))
    dashboard = Dashboard(processes, "simulate", path, "--hold", "-o", tmp_path / "out.json")
    dashboard.wait_for_status("optimal")
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(dashboard.url)
    expect(page.locator("#solution-heading")).to_be_visible()
    expect(page.locator("#legend")).to_have_text("1,000 done")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    wait_for_plots(page, "residual-plot", "total-plot")
    page.screenshot(full_page=True)  # For a moment this leaves the canvases no room.

    costs = {name: agent["objective"] for name, agent in read_json(tmp_path / "out.json")["agents"].items()}
    for descending in (False, True):
        page.get_by_role("button", name="Cost").click()
        assert listed_names(page)[:5] == sorted(costs, key=costs.get, reverse=descending)[:5]
    page.get_by_label("Find an agent").fill("EV987")
    assert listed_names(page) == ["ev987"]


def test_hostile_names_stay_text_in_the_page_and_the_report(page, tmp_path, processes):
    result, trace = tmp_path / "<u>.json", tmp_path / "trace.csv"
    flags = ("--hold", "-o", result, "--trace", trace, "--dashboard-token", "key")
    dashboard = Dashboard(processes, "simulate", write_hostile_fleet(tmp_path), *flags)
    dashboard.process.wait_for_log("Holding")

    def check_names():
        expect(page.locator("#coupling-heading")).to_contain_text("=<b>feeder")
        assert listed_names(page) == HOSTILE_NAMES
        page.locator("#agents tbody tr").nth(1).click()
        expect(page.locator("#detail-name")).to_have_text(HOSTILE_NAMES[1])
        assert page.locator("img, b, i, u").count() == 0

    page.goto(f"{dashboard.url}?token=key")
    check_names()
    write_json(
        result, {**read_json(result), "status": "failed", "message": HOSTILE_NAMES[1] + "<!--<script>"}
    )
    open_report(page, tmp_path, result, "--trace", trace)
    check_names()
    expect(page.locator("#alerts")).to_have_text(HOSTILE_NAMES[1] + "<!--<script>")


def test_the_report_of_a_version_1_result_shows_plots_prices_and_schedules(page, tmp_path):
    result = read_json(SAMPLES / "result-v1.json")
    open_report(page, tmp_path, SAMPLES / "result-v1.json", "--trace", SAMPLES / "trace-v1.csv")
    wait_for_plots(page, "residual-plot", "objective-plot", "price-plot")
    schedules = [agent["variables"]["power"] for agent in result["agents"].values()]
    totals = page.evaluate("Chart.getChart('total-plot').data.datasets[0].data")
    assert totals == pytest.approx([sum(slot) for slot in zip(*schedules, strict=True)])
    assert page.locator("#agents tbody svg").count() == len(schedules)
    page.get_by_label("Prices shown").select_option("feeder")
    assert page.evaluate("Chart.getChart('price-plot').data.datasets[0].data") == result["prices"]["feeder"]


def test_reports_without_a_trace_or_a_solution(page, tmp_path):
    open_report(page, tmp_path, write_json(tmp_path / "scalars.json", solve(links(3))))
    expect(page.locator("#residual-card")).to_contain_text("--trace")
    wait_for_plots(page, "total-plot")

    overloaded = {**fleet(3, slots=3), "coupling": {"feeder": {"size": 3, "sense": "<=", "rhs": 0.1}}}
    open_report(page, tmp_path, write_json(tmp_path / "none.json", solve(overloaded)))
    expect(page.locator("#status")).to_have_text("infeasible")
    expect(page.locator("#alerts")).to_contain_text("feeder")
    expect(page.locator("#solution")).to_be_hidden()


def test_a_dead_agent_is_named_at_the_end(page, tmp_path, processes):
    dashboard = Dashboard(processes, "run", write_json(tmp_path / "links.json", links(3)), *ENDLESS)
    page.goto(dashboard.url)
    wait_for_plots(page, "residual-plot")
    expect(page.locator("#trend")).to_contain_text("since round")
    os.kill(children_of(dashboard.process.pid)[0], signal.SIGKILL)
    expect(page.locator("#status")).to_have_text("failed")
    expect(page.locator("#legend")).to_have_text("2 done1 lost")
    expect(page.locator("#alerts")).to_contain_text(f"agent {listed_names(page)[0]} died")


def test_a_report_refuses_what_does_not_belong(tmp_path):
    result = read_json(SAMPLES / "result-v1.json")
    short = write_json(tmp_path / "short.json", {**result, "rounds": 2})
    future = write_json(tmp_path / "future.json", {**result, "version": 2})
    for arguments, cause in [
        ((short, "--trace", SAMPLES / "trace-v1.csv"), "the trace of another run"),
        ((short, "--trace", ROOT / "examples" / "fleet.csv"), '"round"'),
        ((future,), "version 2 is unknown"),
        ((tmp_path / "absent.json",), "absent.json"),
    ]:
        done = saddlenet("report", *arguments, "-o", tmp_path / "report.html")
        assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert saddlenet("report", short, "-o", short).returncode == 2
    assert not (tmp_path / "report.html").exists()


def test_a_standing_network_shows_its_cycles_as_members_come_and_go(page, tmp_path, processes):
    def pose(*stuck):
        agents = {f"van{k}": vehicle(k) | {"absent": "zero"} for k in range(5)}
        for name in stuck:
            agents[name]["subject_to"] = ["sum(kw) >= 99"]
        return replace_json(tmp_path / "depot.json", depot(agents, 6))

    page.goto(Dashboard(processes, "run", pose(), "--every", 0.5).url)
    expect(page.locator("#last-good")).to_contain_text("the last good result is of cycle")
    page.locator("#agents tbody tr").last.click()
    pose("van1", "van4")
    expect(page.locator("#cycle-rows tr").first).to_contain_text("van4: no point meets")
    expect(page.locator("#agents tbody tr")).to_have_count(3)
    page.screenshot(path=tmp_path / "cycles.png", full_page=True)
    replace_json(tmp_path / "depot.json", {})
    expect(page.locator("#status")).to_have_text("failed")
    pose()
    expect(page.locator("#agents tbody tr")).to_have_count(5)
    expect(page.locator("#solution")).to_be_visible()


def no_row_is_cut(page):
    return page.evaluate("""() => [...document.querySelectorAll(".scroller")].every((window) => {
        const edge = window.getBoundingClientRect().top + window.clientHeight;
        return [...window.querySelectorAll("tr")].map((row) => row.getBoundingClientRect())
            .every(({top, bottom}) => bottom < edge + 1.5 || top > edge - 1.5);
    })""")


def test_a_report_leads_with_the_answer_and_has_times_on_its_axes(page, tmp_path):
    open_report(page, tmp_path, write_json(tmp_path / "r.json", solve(EXAMPLES / "homes.json")))
    tops = [page.locator(part).bounding_box()["y"] for part in ("#couplings", "#solution", "#residual-card")]
    assert tops == sorted(tops) and no_row_is_cut(page)
    for canvas in ("coupling-plot", "total-plot", "price-plot"):
        assert page.evaluate("id => Chart.getChart(id).data.labels[18]", canvas) == "18:00"
    expect(page.locator("#coupling-note")).to_have_text("It binds in 10 of 24 rows.")
    expect(page.locator("#coupling-rows tr").first).to_contain_text("2026-01-14 00:00")


def test_an_infeasible_report_shows_the_shortfall_and_no_objective(page, tmp_path):
    saddlenet("example", "homes", cwd=tmp_path, check=True)
    path = tmp_path / "homes.json"
    path.write_text(path.read_text().replace('"rhs": 14', '"rhs": 7'))
    open_report(page, tmp_path, write_json(tmp_path / "r.json", solve(path)))
    expect(page.locator("#coupling-heading")).to_have_text("Where transformer falls short")
    assert not re.search("Objective|Cost", page.locator("main").inner_text())


def test_a_grid_opens_on_its_dispatch(page, tmp_path):
    saddlenet("import", "matpower", EXAMPLES / "grid.m", "-o", tmp_path / "grid.json", check=True)
    open_report(page, tmp_path, write_json(tmp_path / "r.json", solve(tmp_path / "grid.json")))
    expect(page.locator("#label-rows tr").first).to_contain_text("gen 1 (bus")
    page.select_option("#variable-choice", "bus_price")
    expect(page.locator("#label-rows tr")).to_have_count(9)
    assert no_row_is_cut(page)


def test_a_large_network_on_workers_is_shown_in_brief(page, tmp_path, processes):
    count = 10_050
    problem = write_json(tmp_path / "problem.json", workloads.radio(count, workloads.RANDOM))
    result = tmp_path / "result.json"
    deployment = Deployment(processes, problem, "--workers", 2, *ENDLESS, "--hold", "-o", result)
    page.goto(deployment.url)
    names = [f"{role}-{deployment.port}" for role in ("first", "second")]
    processes.start(AGENT, "--worker", "--id", names[0], "--coordinator", deployment.listen)
    expect(page.locator("#alerts")).to_contain_text("waiting for worker #2 to join")
    second = processes.start(AGENT, "--worker", "--id", names[1], "--coordinator", deployment.listen)
    expect(page.locator("#agent-note")).to_have_text("all running, on 2 workers")
    expect(page.locator("#selection-note")).to_contain_text("2,000 of 10,050 agents")
    page.fill("#filter", "a10049")
    expect(page.locator("#agents tbody td:first-child")).to_have_text(["a10049"])

    second.send_signal(signal.SIGSTOP)
    expect(page.locator("#alerts")).to_contain_text(f"waiting for worker {names[1]} for")
    expect(page.locator("#worker-rows tr", has_text=names[1])).to_contain_text("lost")
    second.send_signal(signal.SIGCONT)
    assert [len(deployment.get(path)["agents"]) for path in ("/api/status?brief", "/api/status")] == [
        2000,
        count,
    ]
    metrics = deployment.request("/metrics")[1]
    assert metrics.count("\nsaddlenet_worker_round{") == 2 and "saddlenet_agent_round" not in metrics
    assert deployment.request("/metrics?all")[1].count("\nsaddlenet_agent_round{") == count
    (tmp_path / "metrics.txt").write_text(metrics)
    with (tmp_path / "metrics.txt").open() as text:
        run("promtool", "check", "metrics", stdin=text, check=True)

    deployment.process.send_signal(signal.SIGINT)
    assert deployment.process.wait() == 1
    open_report(page, tmp_path, result)
    expect(page.locator("#agent-count")).to_have_text("10,050")
    total = sum(agent["variables"]["w"] for agent in read_json(result)["agents"].values())
    assert page.evaluate("page.solution.sums.w.values") == pytest.approx([total])
    assert (tmp_path / "report.html").stat().st_size < 2e6


def test_an_integer_search_shows_its_gap_and_who_is_on_when(page, tmp_path, processes):
    result, trace = tmp_path / "result.json", tmp_path / "trace.csv"
    dashboard = Dashboard(
        processes, "simulate", EXAMPLES / "depot.json", "--hold", "-o", result, "--trace", trace
    )
    dashboard.wait_for_status("optimal")
    solved = read_json(result)
    assert (
        f"best plan {solved['objective']:.9g}, gap " in saddlenet("watch", dashboard.url, check=True).stdout
    )
    running = [
        sum(hour)
        for hour in zip(*(agent["variables"]["on"] for agent in solved["agents"].values()), strict=True)
    ]
    for show in (
        lambda: page.goto(dashboard.url),
        lambda: open_report(page, tmp_path, result, "--trace", trace),
    ):
        show()
        expect(page.locator("#heatmap-note")).to_have_text("on: who is on when")
        expect(page.locator("#progress-note")).to_contain_text(f"no plan can beat {solved['bound']:.7g}")
        assert page.evaluate("Chart.getChart('total-plot').data.datasets[0].data") == running
        lines = page.evaluate(
            "Chart.getChart('objective-plot').data.datasets.map(line => [line.label, line.data.at(-1).y])"
        )
        assert dict(lines) == pytest.approx(
            {"best plan": solved["objective"], "bound": solved["bound"]}, rel=1e-3
        )
