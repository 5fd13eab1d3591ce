"""How a run tells of its doubts and faults, when they concern many areas."""

from tests.support import censuses, rows

TOTALS = "/v1/projections/totals"


def towns(*counts):
    population = censuses([2000, 2010], **{f"{code:03}": counts for code in range(70)})
    return population.assign(name="Town " + population["area"])


def test_the_table_of_warnings_names_every_area(client):
    request = {"population": rows(towns(None, 100)), "dates": [2020], "methods": ["linear"]}
    run = client.post(TOTALS, json=request).json()

    (warning,) = run["warnings"]
    assert (warning["count"], len(warning["areas"])) == (70, 50)
    assert len(run["tables"]["warnings"]["rows"]) == 70
    (row,) = client.get(run["tables"]["warnings"]["href"], params={"area": "069"}).json()["rows"]
    said = {name: warning[name] for name in ("code", "method", "message")}
    assert row == {"area": "069", "name": "Town 069", **said}


def test_a_fault_that_repeats_is_listed_once_and_hides_no_other(client):
    population = rows(towns(-1, -1))
    population[-1]["date"] = "soon"
    problem = client.post(TOTALS, json={"population": population, "dates": [2020]}).json()

    by_column = {fault["column"]: fault for fault in problem["errors"]}
    assert (len(problem["errors"]), problem["error_count"]) == (2, 141)
    assert by_column["population"]["count"] == 140
    assert [fault["row"] for fault in by_column["population"]["examples"]] == [1, 2, 3, 4, 5]
    assert by_column["date"]["row"] == 140


def test_a_method_that_was_mostly_stood_in_for_is_not_ranked(client):
    population = censuses([2000, 2010, 2020], A=[100, 120, 150], B=[80, 70, 65])
    request = {"population": rows(population), "methods": ["linear", "logistic"], "control": "none"}
    run = client.post("/v1/backtests/totals", json=request).json()

    linear, logistic = run["tables"]["summary"]["rows"]
    assert (linear["pct_fallback"], linear["pct_best"]) == (0, 100)
    assert (logistic["pct_fallback"], logistic["pct_best"]) == (100, None)
    assert [w["method"] for w in run["warnings"] if w["code"] == "mostly_fallback"] == ["logistic"]


def test_a_bare_year_finds_1_july_or_else_any_date_of_that_year(client):
    dates = ["2049-07-01", "2049-12-31", "2050-01-01", "2050-12-31"]
    request = {"population": rows(censuses([2000, 2010], A=[5, 6])), "dates": dates}
    href = client.post(TOTALS, json=request).json()["tables"]["population"]["href"]

    found = client.get(href, params={"date": [2049, 2050]}).json()["rows"]
    assert [row["date"] for row in found] == [dates[0], *dates[2:]]
