"""Installed as `dbt.adapters.pednav`, which is where dbt looks for a profile's `type: pednav`."""

from pednav_db.warehouse.dbt_profile import Plugin

__all__ = ["Plugin"]
