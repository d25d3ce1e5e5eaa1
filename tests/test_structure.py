"""The shape of the code: imports run downwards, and shared code knows no model by name."""

import ast
import dataclasses
import importlib
import inspect
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import v2xgym
from v2xgym.registry import IDS, MODELS, package_of

ROOT = Path(__file__).parents[1]
FOLDERS = ("core", "envs", "baselines", "agents", "evaluation", "scripts")
SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
}
MOST_FILES = 18  # in one folder
PACKAGES = [package_of(name) for name in MODELS]
MODEL_FOLDERS = tuple(f"{folder}/{name}/" for folder in ("envs", "baselines") for name in PACKAGES)
# A paper's methods and its study belong to that paper's model, and bills to the hub.
NOT_SHARED = (
    *MODEL_FOLDERS,
    "baselines/papers/",
    "evaluation/studies/",
    "evaluation/bills/",
    "core/registry.py",
)

# From the bottom up. A file belongs to the longest prefix that it has, and may import its own level or below.
LEVELS = [
    ["core/"],
    ["core/compiled/"],
    ["core/config/", "core/registry"],
    ["core/data/parsing/spellings", "core/data/problems"],
    ["core/data/parsing/formats/"],
    ["core/data/parsing/"],
    ["core/data/parsing/logs/"],
    ["core/data/"],
    ["core/data/days/"],
    ["core/data/survey"],
    ["core/sampling/"],
    ["core/__init__"],
    ["envs/engine/state"],
    ["envs/physics/", "envs/interfaces/aggregate"],
    ["envs/engine/", "envs/interfaces/", "envs/episode", "envs/trace"],
    ["envs/plots/", "envs/ports/"],
    [f"envs/{name}/" for name in PACKAGES],
    ["envs/"],
    ["baselines/solver/"],
    ["baselines/forecast/"],
    ["baselines/rules/", "baselines/methods"],
    [f"baselines/{name}/" for name in PACKAGES],
    ["baselines/"],
    ["baselines/papers/"],
    ["agents/planner/"],
    ["agents/"],
    ["evaluation/adapters/", "evaluation/files"],
    ["evaluation/reports/"],
    ["evaluation/"],
    ["scripts/"],
]


def level(file):
    prefixes = [
        (len(one), index) for index, group in enumerate(LEVELS) for one in group if file.startswith(one)
    ]
    return max(prefixes)[1]


def file_of(module):
    parts = module.split(".")[1:]
    stem = "/".join(parts if parts and parts[0] in FOLDERS else ["core", *parts])
    return next((file for file in (f"{stem}.py", f"{stem}/__init__.py") if file in SOURCES), None)


def imported_files(text):
    """Imports inside functions count too."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (file_of(one.name) for one in node.names if one.name.startswith("v2xgym"))
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            if node.module.startswith("v2xgym"):
                yield from (
                    file_of(f"{node.module}.{one.name}") or file_of(node.module) for one in node.names
                )


def wrong_imports(file, text):
    own = next((folder.split("/")[1] for folder in MODEL_FOLDERS if file.startswith(folder)), None)
    for other in imported_files(text):
        is_foreign = other.startswith(MODEL_FOLDERS) and (
            other.split("/")[1] != own if own else not file.startswith(NOT_SHARED)
        )
        if level(other) > level(file) or is_foreign:
            yield other


def circle_in(sources):
    """The files of one circle of imports, or None."""
    try:
        TopologicalSorter({file: set(imported_files(text)) for file, text in sources.items()}).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def models_named(text):
    words = [*MODELS, *IDS.values(), *(re.sub(r"v2xgym/|-v\d+", "", env_id) for env_id in IDS)]
    return re.findall("|".join(word.replace("-", "[-_]?") for word in words), text, re.IGNORECASE)


def test_imports_run_only_downwards():
    assert [(file, other) for file, text in SOURCES.items() for other in wrong_imports(file, text)] == []


@pytest.mark.slow
def test_imports_run_in_no_circle():
    assert circle_in(SOURCES) is None


@pytest.mark.slow
@pytest.mark.parametrize("hiding_place", ["def late():", "if TYPE_CHECKING:"])
def test_a_hidden_circle_is_found(hiding_place):
    hidden = f"{hiding_place}\n    from v2xgym.config.loading import load_config"
    assert "core/registry.py" in circle_in(SOURCES | {"core/registry.py": hidden})


def test_no_folder_is_a_heap():
    counts = Counter(file.rpartition("/")[0] for file in SOURCES if not file.endswith("__init__.py"))
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


def test_no_shared_module_names_a_model():
    shared = {file: text for file, text in SOURCES.items() if not file.startswith(NOT_SHARED)}
    assert {file: names for file, text in shared.items() if (names := models_named(text))} == {}


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("core/config/base.py", "def late():\n    from v2xgym.sampling import drawing"),
        ("envs/engine/batch.py", "import v2xgym.baselines.mpc"),
        ("baselines/mpc.py", "from v2xgym.baselines.building_market import bidding"),
        ("baselines/parking_lot/rule.py", "from v2xgym.envs.multi_microgrid.kernels import PRICE"),
    ],
)
def test_a_wrong_import_is_found(file, text):
    assert len(list(wrong_imports(file, text))) == 1


def test_a_name_is_found_in_any_spelling():
    assert len(models_named("'parking-lot', building_market, MultiMicrogridConfig, V2AHome")) == 4


@pytest.mark.parametrize(
    "address",
    [
        "distributions.Normal",
        "fleet.DrawnFleet",
        "series.Profile",
        "sources.Days",
        "turbine.Turbine",
        "envs.site.Layout",
        "envs.common.site.Site",
        "envs.common.drawn_batch.DrawnBatch",
        "envs.common.rewards.Shaped",
        "agents.policies.PortPolicy",
        "agents.standardising.Standardised",
        "agents.run_folder.Record",
    ],
)
def test_a_class_that_saved_objects_name_is_found_at_its_earlier_address(address):
    module, _, name = f"v2xgym.{address}".rpartition(".")
    found = getattr(importlib.import_module(module), name)
    assert found is getattr(importlib.import_module(found.__module__), name)
    assert found.__module__ != module


def public_callables():
    from v2xgym import agents, baselines, data, envs, evaluation
    from v2xgym.envs import interop, viewer
    from v2xgym.evaluation import datasets

    modules = (v2xgym, agents, baselines, data, envs, evaluation, interop, viewer, datasets)
    return {
        f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__
    }


def test_every_public_function_and_value_class_lists_its_parameters():
    missing = {}
    for name, found in public_callables().items():
        if inspect.isfunction(found) or dataclasses.is_dataclass(found):
            listed = re.findall(r"^ +\**([\w, ]+):", inspect.getdoc(found), re.MULTILINE)
            wanted = {one for one in inspect.signature(found).parameters if not one.startswith("_")}
            missing[name] = wanted - set(", ".join(listed).split(", "))
    assert len(missing) > 20 and {name: left for name, left in missing.items() if left} == {}


def test_only_the_storage_kernels_read_what_the_agent_may_not_know():
    readers = {
        file for file, text in SOURCES.items() if "@kernel" in text and re.search(r"state\.real_", text)
    }
    assert readers == {"envs/physics/storage.py"}
