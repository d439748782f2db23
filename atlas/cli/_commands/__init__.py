"""One module for each command: ``_build`` holds the function ``build``, and so on."""
