"""Maps of elevation and roughness, and imported flow."""
