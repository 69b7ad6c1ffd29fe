"""The setting `layout`: how a table's cells are arranged, as `rome init` found them."""

from pydantic import BaseModel, ConfigDict


class Layout(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
