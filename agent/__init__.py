"""The agent that runs on the rig. Its interfaces are the `easeye` command and MQTT."""

__version__ = "0.1.0"
