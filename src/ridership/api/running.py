"""What every public function does around its analysis: read the inputs, set the workers, keep the record."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from ridership.analysis.findings import Findings, Run
from ridership.api.inputs import SIDE_FILES, day_type_of, read_inputs
from ridership.api.presentation import presentation_of, with_unit_of
from ridership.api.public import Counts
from ridership.api.result import Result
from ridership.api.settings import Settings, side_paths
from ridership.data.panel import Panel
from ridership.data.reading import describe_input
from ridership.fit.settings import FitSettings
from ridership.network.day_types import names_column
from ridership.network.prepared import PreparedNetwork, prepare
from ridership.network.public_holidays import regional_holidays, warn_of_unknown_years
from ridership.network.review.doubts import naming
from ridership.network.series import default_levels, roll_ups
from ridership.network.status import Status
from ridership.network.supply import fares_of, warn_of_gaps_in_service
from ridership.network.zones import zone_of
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import recording, warn
from ridership.runtime.parallel import start_helpers, using_workers
from ridership.storage.layout import CONTEXT_VALUES, kinds

if TYPE_CHECKING:
    from ridership.fit.network_fit import NetworkFit

T = TypeVar("T")
Question = Callable[[PreparedNetwork], Findings]
# A question of the fit says what it reads from each station, and returns what finishes it.
FitQuestion = Callable[["NetworkFit"], Callable[[], Findings | None]]
_STATION_FITS = {
    "breaks": "ridership.analysis.breaks.counts",
    "decomposition": "ridership.analysis.decomposition.station",
}


def answer(
    command: str,
    data: Counts,
    settings: Settings,
    questions: Mapping[str, Question],
    options: Mapping[str, Any],
    earlier: Run | None = None,
    append: bool = False,
    of_fit: Mapping[str, FitQuestion] = {},
    fitting: FitSettings | None = None,
    narrow: Callable[[Panel], Panel] = lambda panel: panel,
    needed: str | None = None,
) -> Result:
    """Prepare the network of a public function's counts, and put each question to it.

    Questions are keyed by their `Findings.part`. With several, one that the counts cannot support is left out
    with its reason, unless it is `needed`; and one that finds None has nothing to say. `options` are theirs,
    for the record. `read_inputs` says what an `earlier` run lends.
    Those `of_fit` share one fit, with the settings `fitting`. `narrow` keeps the counts that they need.
    """
    settings.context()  # Refuses a bad option before a scheduler is contacted.
    keywords = settings.keywords()
    with recording() as log, using_workers(settings.jobs, settings.scheduler):
        presentation = presentation_of(settings)
        panel, context = read_inputs(data, settings, earlier, append)
        # Now, since a side file may be edited while the models are fitted.
        files = {role: side_paths(role, getattr(settings, role)) for role in SIDE_FILES if role in keywords}
        side_inputs = [each for paths in files.values() if paths for each in describe_input(paths)]
        if fits := [module for part, module in _STATION_FITS.items() if part in of_fit]:
            start_helpers(panel.counts.size, fits)
        if "by" in keywords and not context.by:
            context = replace(context, by=default_levels(context.stations))
        warn_of_unknown_years(context.country, panel.times)
        network = prepare(narrow(panel), context)
        roll_ups(network)  # Refuses an unknown column before any model is fitted.
        _warn_about(network, options.get("zones"))
        if "service" in keywords and context.service.empty:
            for note in (note for note in panel.provenance.note_messages if note.code == "likely_service"):
                warn(note)
        fit = None
        if of_fit:
            from ridership.fit import network_fit  # It loads Numba, which `summarize` need not wait for.

            fit = network_fit.NetworkFit(network, fitting)
        findings, skipped = _put(questions, of_fit, network, fit, needed)
        saved_fit = fit.saved() if fit else None
    if not findings:
        raise NotEnoughData(Message("no_analysis", reason=next(iter(skipped.values()))))
    shared = {name: getattr(context, name) for name in CONTEXT_VALUES if name in keywords}
    if "service" in files and isinstance(named := settings.choices().get("service"), str):
        files["service"] = [named]
    if names_column(column := day_type_of(settings, earlier)):
        shared["day_type"] = column
    run = Run(
        command=command,
        panel=network.panel,
        context=context,
        findings=tuple(findings),
        fit=saved_fit,
        skipped=skipped,
        presentation=presentation if settings.unit else with_unit_of(panel, presentation),
        options={**panel.provenance.options, **shared, **files, **options},
        inputs=[*panel.provenance.inputs, *side_inputs],
        warnings=list(dict.fromkeys([*panel.provenance.warning_messages, *log])),
    )
    return Result(run.with_network(network))


def _put(
    questions: Mapping[str, Question],
    of_fit: Mapping[str, FitQuestion],
    network: PreparedNetwork,
    fit: "NetworkFit | None",
    needed: str | None,
) -> tuple[list[Findings], dict[str, Message]]:
    """The findings in the order of the report, and why each question that was left out was."""
    skipped: dict[str, Message] = {}

    def each(steps: Mapping[str, Callable[[], T]]) -> dict[str, T]:
        done = {}
        for part, step in steps.items():
            try:
                done[part] = step()
            except NotEnoughData as error:
                if len(questions) + len(of_fit) == 1 or part == needed:
                    raise
                skipped[part] = error.reason
                warn(Message(f"left_out_{part}", reason=error.reason))
        return done

    started: dict[str, Callable[[], Findings | None]] = {}
    if fit:
        started = each({part: partial(question, fit) for part, question in of_fit.items()})
        fit.start()  # The other cores fit the stations during the other questions.
    findings = each({part: partial(question, network) for part, question in questions.items()} | started)
    return [f for p in kinds() if (f := findings.get(p))], {p: skipped[p] for p in kinds() if p in skipped}


def _warn_about(network: PreparedNetwork, zones: str | None) -> None:
    context, panel = network.context, network.daily.panel
    last = panel.times[-1]
    warn_of_gaps_in_service(network)
    fares_of(network, last)  # Refuses an unknown series.
    if (
        context.country
        and not context.subdivision
        and (days := regional_holidays(context.country, last.year))
    ):
        warn(Message("regional_holidays", country=context.country, names=days.values()))
    if (network.status[:, -1] == Status.CUT_SHORT).any():
        warn(Message("last_period_incomplete", step=panel.freq, start=last))
    if len(plain := network.doubts[network.doubts["plain"]]):
        warn(Message("faults_set_aside", count=len(plain), doubt=naming(next(plain.itertuples()))))
    if zones is not None and len(outside := (zone := zone_of(network, zones)).index[zone.isna()]):
        warn(Message("outside_zones", column=zones, stations=outside))
