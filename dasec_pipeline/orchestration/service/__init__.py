"""What runs unattended under `dasec ui`: the sensors and their alerts."""
