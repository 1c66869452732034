"""Commands in any order on one study, checked after each against a new study.

The moves come from the declarations: a method of `Study` for every step and every load, each of its
switches, and every setting. A method that needs arguments has them in `ARGUMENTS`.
"""

import inspect
import shlex
import shutil
from contextlib import contextmanager
from dataclasses import fields
from itertools import count, groupby, takewhile
from typing import NamedTuple

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from pednav_db import InputError, NotReadyError, State, Study
from pednav_db.pipeline.rebuild import run_steps
from pednav_db.settings import GROUPS
from pednav_db.steps.simulate.points import read_points
from pednav_db.store.declarations import Job, declared_steps
from pednav_db.store.freshness import states
from pednav_db.store.requests import ModelChoice
from pednav_db.warehouse.models import tables_tagged
from pednav_db.warehouse.opening import reading
from tests.orders.town import CUTTER, SETTINGS, inputs
from tests.support import _call_main, address, assert_same, pednav, snapshot

SIGMAS = (0.05, 0.4, 3.0)


class Call(NamedTuple):
    """A method of `Study`. A text that names one of the town's inputs stands for it."""

    method: str
    arguments: tuple = ()
    keywords: tuple = ()

    def __call__(self, study):
        def given(value):
            return inputs().get(value, value) if isinstance(value, str) else value

        keywords = {name: given(value) for name, value in self.keywords}
        return getattr(study, self.method)(*map(given, self.arguments), **keywords)


def call(method, *arguments, **keywords):
    return Call(method, arguments, tuple(sorted(keywords.items())))


# By method: the choices for its positional arguments, and for those keywords that are no switches.
ARGUMENTS = {
    "load_network": ([("streets",), ("fewer streets",)], {}),
    "load_walks": ([("walks",), ("more walks",)], {}),
    "load_routes": ([("routes",)], {}),
    "load_walkers": ([("ages",), ("other ages",)], {}),
    "load_elevation": ([("heights",)], {}),
    "load_attribute": ([("trees", "shade"), ("trees", "other shade")], {}),
    "load_places": ([("flats", "homes"), ("flats", "other homes"), ("shops", "homes")], {}),
    "load_counts": ([("counts",), ("higher counts",)], {}),
    "simulate": (
        [()],
        {
            "models": ["vector", "distance", "blend"],
            "sigmas": [SIGMAS, SIGMAS[:2], (1.0, 4.0)],
            "limit": [30, 80],
            "seed": [0, 1],
        },
    ),
    "estimate": ([()], {"terms": ["trees"]}),
    "footfall": ([()], {"model": ["shortest", "vector", "fitted", "fitted weights"]}),
    "score": ([()], {"model": ["least-angle", "distance"], "sigma": [0.5]}),
    "compare": ([("age > 40",), ("walk_id % 2 = 0",)], {"terms": ["trees"]}),
    "predict": (
        [("footfall",), ("od_trips",), ("trips",)],
        {"model": ["logit", "turn-cost", "vector"], "add": ["link", "missing_links"], "save": "ab"},
    ),
}
START = (
    call("load_network", "streets"),
    call("load_walks", "walks"),
    call("load_walkers", "ages"),
    call("load_attribute", "trees", "shade"),
    call("load_places", "flats", "homes"),
    call("load_counts", "counts"),
)


def method_of(step):
    return "_".join(takewhile(str.islower, step.command.split()[1:]))


LOADS = sorted(name for name in vars(Study) if name.startswith("load_"))
STEPS = sorted({method_of(step) for step in declared_steps().values()} - {*LOADS})


def calls(method):
    positional, keywords = ARGUMENTS.get(method, ([()], {}))
    parameters = inspect.signature(getattr(Study, method)).parameters.values()
    switches = [p.name for p in parameters if p.annotation == "bool" and method in STEPS]
    options = {name: st.sampled_from(values) for name, values in keywords.items()}
    options |= dict.fromkeys(switches, st.booleans())
    return st.builds(
        lambda arguments, chosen: call(method, *arguments, **chosen),
        st.sampled_from(positional),
        st.fixed_dictionaries({}, optional=options),
    )


def values_of(setting):
    """Its first value here, and others that are far enough from it to matter."""
    first, kind = SETTINGS.get(setting.name, setting.default), type(setting.default)
    low, high = setting.metadata["low"], setting.metadata["high"]
    others = (first * 0.4, first * 2) if first else (1, 15)
    return [first, *(kind(min(max(value, low), high)) for value in others)]


CHANGES = {
    group: [
        call("configure", **{item.name: value})
        for item in fields(kind)
        for value in values_of(item)
    ]
    for group, kind in GROUPS.items()
}

MOVES = {
    "load": st.sampled_from(LOADS).flatmap(calls),
    "setting": st.sampled_from(list(CHANGES.values())).flatmap(st.sampled_from),
    "step": st.sampled_from(STEPS).flatmap(calls),
    "simulate": calls("simulate"),
    "predict": calls("predict"),
    "erase": st.sampled_from([call("erase", one) for one in (CUTTER, "walker-005", "007")]),
}
# Hypothesis begins with the simplest run, which repeats the first kind.
KINDS = ["none", *MOVES, "interruption", "status", "simulate", "step", "predict", "status"]


class Interrupted(BaseException):
    """As Ctrl-C."""


def interrupted(study, patience):
    """The same study, whose next step is stopped once it has reported progress so often."""
    reports = count()

    def advance(_):
        if next(reports) == patience:
            raise Interrupted

    @contextmanager
    def progress(task, total):
        yield advance

    return Study(address(study), study.location.study, progress=progress)


class NewStudies:
    """The study that a list of calls gives from nothing. Lists that begin alike share the work."""

    def __init__(self, folder):
        self._folder, self._files = folder, {}

    def after(self, calls):
        if calls not in self._files:
            path = self._folder / f"{len(self._files)}-{len(calls)}.duckdb"
            if calls[:-1]:
                shutil.copyfile(self.after(calls[:-1]).location.database.path, path)
            calls[-1](Study(path))
            self._files[calls] = path
        return Study(self._files[calls])


class Renumber(NamedTuple):
    """Walks are numbered in the order in which they were matched, and samples go by number."""

    ids: tuple

    @classmethod
    def of(cls, study):
        walks = study.query("select walk_id from matches order by trace_id, walk_id")
        return cls(tuple(walks["walk_id"].tolist()))

    def __call__(self, study):
        pairs = ", ".join(map(str, zip(self.of(study).ids, self.ids, strict=True)))
        for table in ("matches", "line_parts") if pairs else ():
            study.query(
                f"update {table} set walk_id = ids.new from (values {pairs}) as ids (old, new) "
                "where walk_id = ids.old"
            )


class Build(NamedTuple):
    step: str

    def __call__(self, study):
        run_steps(study.location, Job(), lambda step, _: step.name == self.step)


class Typed(NamedTuple):
    command: str

    def __call__(self, study):
        pednav(study, *shlex.split(self.command)[1:])


FORGET_HITS = call(
    "query",
    "delete from route_hits; delete from simulation_grid where estimate = 'hits'; "
    "delete from simulations where estimate = 'hits'",
)


def simulations(points):
    """Each point by itself and unpruned, so that pruning is held to the fits of a full run."""

    def options(point):
        return point.estimate != "importance", point.model, point.beta, point.width()

    points, made = sorted((p for p in points if p.stage == "done"), key=options), []
    for (is_hits, model, beta, _), group in groupby(points, options):
        own = list(group)
        if is_hits and made and dict(made[-1].keywords)["importance"]:
            made.append(FORGET_HITS)
        given = {"betas": beta, "limit": own[0].path_limit, "importance": not is_hits}
        made.append(call("simulate", models=model, sigmas=tuple(p.sigma for p in own), **given))
    return made


# Not results: a record of options, draws that are kept for later, and a start for `compare`.
BOOKKEEPING = {"simulation_grid", "simulation_drafts", "prediction_requests", "logit_pass"}
SAME_IF_PRUNED = {"simulations", "route_probabilities", "model_fits", "path_scores", "dpf_overall"}
SAME_IF_PRUNED |= {"dpf_by_distance", "model_ranking", "held_out_scores"}
OF_LATER_STEPS = {"traces": ["is_matched"], "counters": ["predicted", "scaled", "left_out"]}


class Orders(RuleBasedStateMachine):
    def __init__(self, study, new_studies):
        """`study` has had the calls of START, and perhaps steps."""
        super().__init__()
        self.study, self.new_studies = study, new_studies
        self.inputs, self.predictions, self.checked = list(START), {}, None
        self.kinds = []

    def do(self, move, study=None):
        before = self.entry("network")
        try:
            move(study or self.study)
        except (InputError, NotReadyError, Interrupted):
            return False
        keywords = dict(move.keywords)
        if move.method == "load_network":
            on_edges = (
                ("load_attribute", "load_elevation") if self.entry("network") != before else ()
            )
            self.inputs = [move, *(one for one in self.inputs[1:] if one.method not in on_edges)]
        elif move.method in (*LOADS, "erase") and move != self.inputs[-1]:
            self.inputs.append(move)
        elif move.method == "predict":
            self.predictions |= {"prediction": move} if "add" not in keywords else {}
            self.predictions |= {f"scenario {keywords['save']}": move} if "save" in keywords else {}
        elif move.method == "simulate":
            self.check_recorded(keywords)
        return True

    def entry(self, name):
        return self.study.query("select value from study_state where name = $1", name).to_csv()

    def check_recorded(self, keywords):
        """The new study follows the recorded options, so they must hold what was asked for."""
        with reading(self.study.location) as db:
            points, n_paths = read_points(db), db.value("select count(*) from paths")
        least = min(keywords.get("limit", n_paths), n_paths)
        done = {(p.model, p.sigma) for p in points if p.stage == "done" and p.width() >= least}
        models = [keywords["models"]] if "models" in keywords else ["distance", "vector"]
        assert {(model, s) for model in models for s in keywords.get("sigmas", [0.4])} <= done

    # One rule draws every kind of move. Hypothesis would leave some rules out of each run, and
    # most moves are refused unless others have come before.
    @rule(data=st.data(), kind=st.sampled_from(KINDS))
    def move(self, data, kind):
        if kind == "status":
            self.follow_status()
        elif kind == "interruption":
            self.interrupt(
                data.draw(MOVES["simulate"] | MOVES["step"]), data.draw(st.integers(0, 3))
            )
        elif kind != "none":
            self.do(data.draw(MOVES[kind]))
        self.kinds.append(kind)

    def interrupt(self, move, patience):
        self.do(move, interrupted(self.study, patience))

    def follow_status(self):
        """Its advice must lead to a whole study, unless a command says why it cannot."""
        place = ["--db", address(self.study), "--study", self.study.location.study]
        for _ in range(3 * len(STEPS)):
            words = shlex.split(self.study.status().next_command)[1:]
            if words[:2] == ["load", "network"]:
                self.do(self.inputs[0])
            elif words[:2] == ["load", "counts"]:
                self.do([one for one in self.inputs if one.method == "load_counts"][-1])
            elif words == ["report"]:
                return
            elif words[0] == "footfall":
                if not self.do(call("footfall", model=(words[2:] or [None])[0])):
                    return  # its model may be gone
            elif words[0] == "suggest":
                self.do(call(f"suggest_{words[1]}"))
            elif words == ["build"]:
                self.do(call("build", test=False))
            elif (done := _call_main([*words, *place])).returncode:
                assert words[0] in ("compare", "estimate"), done.stderr  # its inputs may be gone
                return
        raise AssertionError(f"`pednav status` goes round in a circle: {self.study.status()}")

    @invariant()
    def what_is_done_is_what_a_new_study_gives(self):
        with reading(self.study.location) as db:
            if self.checked == (mark := db.write_mark()):
                return
            self.checked = mark
            done = [name for name, state in states(db).items() if state == State.DONE]
            recipe, is_pruned = self.recipe(db, done), db.value("select 1 from pruned_sigmas")
        # A stored prediction is checked unless `status` names it as stale.
        shown = self.study.status().steps
        saved = [name for name in self.predictions if shown.get(name) != State.STALE]

        tables = set()
        for step in map(declared_steps().get, done):
            own = {
                *step.tables,
                *(name for folder in step.models for name in tables_tagged(folder)),
            }
            own -= tables_tagged("weights") if "estimate" not in done else set()
            is_exact = not (is_pruned and step.name in ("simulate", "fits"))
            tables |= own - BOOKKEEPING if is_exact else own & SAME_IF_PRUNED
        new = self.new_studies.after(recipe)
        assert_same(self.rows(self.study, tables), self.rows(new, tables))
        if is_pruned and "simulate" in done:
            self.check_pruned(new)
        for name in saved:
            if len(rows := self.prediction(self.study, name)):
                new = self.new_studies.after((*recipe, self.predictions[name]))
                assert_same({name: rows}, {name: self.prediction(new, name)})

    def check_pruned(self, full):
        """It has no row but those of a full run, and lacks one only where it was pruned."""
        rows = full.query("select route_hits.*, bin_m from route_hits join paths using (walk_id)")
        rows = rows.merge(self.study.table("route_hits"), "outer", indicator="has")
        lacking = rows[rows["has"] == "left_only"]
        assert "right_only" not in set(rows["has"])
        assert len(lacking.merge(self.study.table("pruned_sigmas"))) == len(lacking)

    def recipe(self, db, done):
        """The present settings, the inputs, and each done step with its recorded options."""
        steps, wanted = declared_steps(), set(done)
        for step in reversed(steps.values()):
            wanted |= set(step.needs) if step.name in wanted else set()
        recipe = [call("configure", **dict(db.rows("select name, value from settings")))]
        recipe += self.inputs
        for step in (step for step in steps.values() if step.name in wanted):
            if step.models:
                recipe.append(Build(step.name))
            elif step.name == "simulate":
                recipe += simulations(read_points(db))
            elif step.name == "footfall":  # whose command would write a page
                recipe.append(call("footfall", model=ModelChoice.stored(db, step.request).model))
            elif step.command.startswith("pednav suggest"):  # likewise
                recipe.append(call(method_of(step)))
            elif step.flags:
                recipe.append(Typed(step.command_line(db)))
            elif step.update:
                recipe.append(call(method_of(step)))
            if step.name == "match":
                recipe.append(Renumber.of(self.study))
        return tuple(recipe)

    @staticmethod
    def rows(study, tables):
        found = snapshot(study, tables)
        return {
            name: rows.drop(columns=OF_LATER_STEPS.get(name, [])) for name, rows in found.items()
        }

    @staticmethod
    def prediction(study, name):
        if name == "prediction":
            return snapshot(study, ["predicted_flows"])["predicted_flows"]
        rows = snapshot(study, ["scenario_flows"])["scenario_flows"]
        return rows["scenario " + rows["scenario"] == name].reset_index(drop=True)
