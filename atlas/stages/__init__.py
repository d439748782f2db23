"""Each stage has ``_settings``, ``_plan`` and ``_task``, and ``_run`` hands its tasks out."""
