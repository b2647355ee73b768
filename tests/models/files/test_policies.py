"""Policy files."""

from dataclasses import fields

import numpy as np
import pytest
import xarray as xr

from models import InputError, load_policy, save_policy
from runs import load_scenario
from solvers import sweep
from tests.helpers import TINY, curve_overrides


def test_a_policy_file_is_exact_and_holds_its_curves(tmp_path):
    curves = curve_overrides(tmp_path, [0, 300, 2000], [3, 0.5, 0.01])
    policy = sweep(load_scenario("quick", dict.fromkeys(TINY, 1) | curves), [960.1]).policies[0]
    save_policy(policy, tmp_path / "policy.nc")
    (tmp_path / "curve.csv").unlink()
    loaded = load_policy(tmp_path / "policy.nc")
    assert (loaded.scenario, loaded.prediction) == (policy.scenario, policy.prediction)
    for field in fields(policy.rules):
        assert np.array_equal(getattr(loaded.rules, field.name), getattr(policy.rules, field.name))


def test_other_newer_and_broken_files_are_refused(policy, tmp_path):
    path = tmp_path / "policy.nc"
    save_policy(policy, path)
    dataset, raw = xr.load_dataset(path), path.read_bytes()
    for broken, cause in (
        (dataset.assign_attrs(format_version=6), "upgrade"),
        (dataset.assign_attrs(format="other"), "not a policy"),
        (dataset.drop_vars("end_m"), "damaged"),
        (dataset.isel(gn_point=slice(3)), "damaged"),
    ):
        broken.to_netcdf(path, engine="scipy")
        with pytest.raises(InputError, match=cause):
            load_policy(path)
    path.write_bytes(raw[:-100])
    with pytest.raises(InputError, match="damaged"):
        load_policy(path)


def test_a_policy_saved_again_as_netcdf_4_opens_or_names_the_fix(policy, tmp_path, monkeypatch):
    save_policy(policy, tmp_path / "policy.nc")
    xr.load_dataset(tmp_path / "policy.nc").to_netcdf(tmp_path / "again.nc", engine="h5netcdf")
    assert load_policy(tmp_path / "again.nc").prediction == policy.prediction
    monkeypatch.setattr("models.files.policies.find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"NetCDF-4.*pip install"):
        load_policy(tmp_path / "again.nc")
