"""How made-up input is told from real input."""

MADE_UP = "made-up"  # the folder that the generator writes into; whatever lies under one of that name is made up
MADE_UP_NOTICE = "These results come from made-up input. Do not nominate or settle on them."
