"""The tables. Each function takes one part's result and returns rows."""

from statistics import median

from benchmarks.report.figures import (
    SAME_MODE,
    Record,
    number,
    numpyro_leads,
    rates,
    speedup,
    spread,
    with_overheads,
)

Rows = list[Record]
_KINDS = ("bulk", "tail")
_MODELS = {False: "Plain", True: "Persistent"}
_PEERS = {"paper": "Paper's sampler", "numpyro": "NumPyro"}
_PLACES = {
    "iem_asos_JFK": "JFK",
    "beijing_dongsi": "Beijing",
    "dwd_02812": "DWD 02812",
    "inmet_A606": "INMET A606",
    "knmi_260": "KNMI 260",
    "los_angeles": "Los Angeles",
    "ndbc_cwind_46002c2016": "Buoy 46002",
    "ndbc_realtime2_46097": "Buoy 46097",
    "ndbc_stdmet_46035h1997_twodigit": "Buoy 46035",
    "ndbc_stdmet_tplm2h2020": "Thomas Point",
    "ndbc_waves_44014h2016": "Buoy 44014",
    "tmy3_703165": "TMY3 703165",
}


def _place(name: str) -> str:
    return _PLACES.get(name, name)


def _count(flags: list[bool]) -> str:
    return f"{sum(flags)} of {len(flags)}"


def _converged(runs: Rows) -> str:
    return _count([run["converged"] for run in runs])


def _times(runs: Rows) -> Record:
    return {
        "Wall time, s": spread(run["wall"] for run in runs),
        "CPU time, s": spread(run["cpu"] for run in runs),
    }


def startup(result: Record) -> Rows:
    """The times of the whole command."""
    return [
        {"Run": run.capitalize(), "Version": label} | _times(version[run])
        for run in ("first", "later")
        for label, version in result.items()
    ]


def versions(result: Record) -> Rows:
    """What a plain fit by each version costs, and what it gives."""
    return [
        {"Series": name, "Version": label, "CPU time, s": spread(run["cpu"] for run in runs)}
        | {f"{kind.capitalize()} ESS a second": spread(rates(runs, kind)) for kind in _KINDS}
        | {"Converged": _converged(runs)}
        for name in result["This version"]["fits"]
        for label, version in result.items()
        if (runs := version["fits"][name])
    ]


def waiting(result: Rows) -> Rows:
    """The times of each kind of default fit."""
    return [
        {"Series": case["series"], "Rows": f"{case['runs'][0]['rows']:,}"}
        | {"Model": case["model"]}
        | _times(case["runs"])
        | {"Converged": _converged(case["runs"])}
        for case in result
    ]


def scaling(result: Rows) -> Rows:
    """Time and memory by model and number of rows."""
    return [
        {"Model": _MODELS[run["persistence"]], "Rows": f"{run['rows']:,}"}
        | _times([run])
        | {"Peak memory, MiB": number(run["peak_bytes"] / 2**20)}
        | {"Converged": "yes" if run["converged"] else "no"}
        for run in result
    ]


def panel_totals(result: Record) -> Rows:
    """Each model over all the windows."""
    rows = []
    for model in next(iter(result.values())):
        cases = [window[model] for window in result.values()]
        runs = [run for case in cases for run in case["runs"]]
        by_seed = zip(*(case["runs"] for case in cases), strict=True)
        same = [case["overlap"] > SAME_MODE for case in cases if case["overlap"] is not None]
        rows.append(
            {
                "Model": model.capitalize(),
                "CPU time, s": spread(run["cpu"] for run in runs),
                "Converged, by seed": "; ".join(_converged(list(own)) for own in by_seed),
                "Fits with several modes": _count([run["modes"] > 1 for run in runs]),
                "Seeds agree": _count(same) if same else "–",
            }
        )
    return rows


def panel_windows(result: Record, model: str) -> Rows:
    """One model on each window. A cell holds each seed's figure in turn."""
    rows = []
    for name, window in result.items():
        runs, overlap = window[model]["runs"], window[model]["overlap"]
        cells = {
            "CPU time, s": (number(run["cpu"], 2) for run in runs),
            "Converged": ("yes" if run["converged"] else "**no**" for run in runs),
            "Modes": (str(run["modes"]) for run in runs),
            "Leading mode": (f"{run['leading']:.2f}" for run in runs),
        }
        row = {"Window": _place(name)} | {label: ", ".join(each) for label, each in cells.items()}
        rows.append(row if overlap is None else row | {"Overlap": f"{overlap:.2f}"})
    return rows


def efficiency(result: Record) -> Rows:
    """ESS of both kinds per CPU second, and ours as a multiple of each peer's."""
    rows = []
    for name, methods in result.items():
        ours, numpyro = methods["clgpn"], methods["numpyro"]
        samplers = {"Default fit": ours}
        samplers |= {_PEERS["paper"]: methods["paper"]["runs"]} if "paper" in methods else {}
        samplers["NumPyro, sampling"] = numpyro["runs"]
        samplers["NumPyro, in all"] = with_overheads(numpyro)
        for label, runs in samplers.items():
            row = {"Series": _place(name) if runs is ours else "", "Method": label}
            for kind in _KINDS:
                ratio = "" if runs is ours else f"{number(speedup(ours, runs, kind), 2)}×"
                row[f"{kind.capitalize()} ESS a second"] = spread(rates(runs, kind))
                row[f"Our lead, {kind}"] = ratio
            rows.append(row)
    return rows


def lead_totals(result: Record) -> Rows:
    """Our lead over NumPyro across the series, under each way of charging."""
    leads = {kind: [numpyro_leads(each, kind) for each in result.values()] for kind in _KINDS}
    return [
        {"Charged for": way}
        | {f"Our lead, {kind}": spread((own[way] for own in leads[kind]), "×") for kind in _KINDS}
        for way in leads["bulk"][0]
    ]


def lead_windows(result: Record) -> Rows:
    """Each series' bulk ESS a second, and our leads."""
    return [
        {"Window": _place(name)}
        | {"Default fit": number(median(rates(methods["clgpn"])), 2)}
        | {"NumPyro, sampling": number(median(rates(methods["numpyro"]["runs"])), 2)}
        | {way: f"{number(lead, 2)}×" for way, lead in numpyro_leads(methods).items()}
        for name, methods in result.items()
    ]


def peer_chains(result: Record) -> Rows:
    """What the peers' chains were worth, and the check that they sampled the same posterior."""
    return [
        {
            "Series": _place(name),
            "Method": label,
            "Iterations a chain": f"{own['length']:,}",
            "Bulk ESS of a chain": spread(run["bulk"] for run in own["runs"]),
            "Diverging": f"{own['diverging']:.1%}" if "diverging" in own else "–",
            "Posterior gap": number(own["disagreement"], 2),
        }
        for name, methods in result.items()
        for peer, label in _PEERS.items()
        if (own := methods.get(peer))
    ]


def answer_times(result: Record) -> Rows:
    """CPU seconds to an answer."""
    return [
        {
            "Series": _place(name),
            "Default fit, CPU s": number(median(run["cpu"] for run in methods["clgpn"])),
            "Converged": _converged(methods["clgpn"]),
            "hmmlearn, CPU s": number(median(methods["hmmlearn"]["cpu"])),
        }
        for name, methods in result.items()
    ]
