"""From the atlas or a mast down to the terrain: flow fields, IRA and fine resource grids."""
