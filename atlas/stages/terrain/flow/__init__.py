"""Flow models, and the flow that they give over the fine and the coarse terrain."""
