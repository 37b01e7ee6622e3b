"""Module paths of earlier releases, which still import."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Below `limbnet`: the released path, and the modules that now hold its names.
MOVED = {
    "analysis": "",
    "analysis.agreement": "agreement._statistics",
    "analysis.agreement_lag": "agreement._lag",
    "analysis.agreement_plot": "agreement._plot",
    "analysis.agreement_reference": "agreement._reference",
    "analysis.alignment": "angles._alignment",
    "analysis.events": "gait._events",
    "analysis.gait": "gait._figures",
    "analysis.headings": "angles._headings",
    "analysis.joints": "angles._joints",
    "analysis.modes": "gait.modes",
    "analysis.modes_training": "gait.modes_training",
    "analysis.repetitions": "exercises._repetitions",
    "analysis.reprocess": "angles._reprocess",
    "analysis.score": "bench._score",
    "analysis.shank": "gait._shank",
    "analysis.shank_plot": "gait._shank_plot",
    "analysis.strapdown": "gait._strapdown",
    "analysis.strides": "gait._strides gait._methods",
    "analysis.swing": "gait.swing",
    "bench.selftest_files": "toolchain._selftest_files",
    "constant_folding": "toolchain._constant_folding",
    "device.virtual": "simulation.virtual_board",
    "device.virtual.plan": "simulation.virtual_board._plan",
    "device.virtual.ports": "simulation.virtual_board._ports",
    "device.virtual.supervisor": "simulation.virtual_board._supervisor",
    "firmware_files": "toolchain._firmware_files",
    "fusion.rig": "bench.rig",
    "fusion.score": "bench._trials",
    "fusion.table": "bench.filter_table",
    "fusion.tune": "bench.tuning",
    "interpreter": "toolchain._interpreter",
    "logs.export": "exports._tables quality._shortcomings",
    "logs.export_opensim": "exports._opensim",
    "mpy_cross": "toolchain._mpy_cross",
    "report.anatomy": "angles._anatomy",
    "report.quality": "quality._findings",
    "simulation.chips": "simulation.parts._chips",
    "simulation.walker": "simulation.wearer._motion simulation.wearer",
    "simulation.walker_exercises": "simulation.wearer._exercises",
    "simulation.walker_gait": "simulation.wearer._gait",
    "simulation.walker_skeleton": "simulation.wearer._skeleton",
    "text_table": "tables._terminal",
    "viper_shim": "toolchain._viper_shim",
}


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "limbnet" or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=any(other.startswith(f"{old}.") for other in MOVED))

    def exec_module(self, module: ModuleType) -> None:
        homes = [importlib.import_module(f"limbnet.{new}") for new in MOVED[module.__name__.partition(".")[2]].split()]
        if len(homes) == 1:
            # The very module, so that setting one of its constants under the old path still takes effect.
            sys.modules[module.__name__] = homes[0]
            return
        for home in reversed(homes):
            vars(module).update({key: value for key, value in vars(home).items() if not key.startswith("__")})


def install() -> None:
    # First in line: a checkout may keep an emptied folder, which would pass for a namespace package.
    sys.meta_path.insert(0, _MovedModules())
